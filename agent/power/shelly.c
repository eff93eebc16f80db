/* A Shelly of either generation. Its models keep the reading in different places, which are tried
 * in turn; the one that answers is asked first from then on. */
#include <inttypes.h>

#include "agent/power/http.h"

struct shelly {
    struct meter_http http;
    size_t place;
};

static const json_t *in_switch(const json_t *answer, uint64_t channel) {
    (void)channel;
    return json_object_get(answer, "apower") ? answer : NULL;
}

static const json_t *in_components(const json_t *answer, uint64_t channel) {
    static const char *const kinds[] = {"switch", "pm1", "em1", "em"};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        AUTO_FREE char *key = xasprintf("%s:%" PRIu64, kinds[i], channel);
        const json_t *part = json_object_get(answer, key);
        if (json_object_get(part, "apower") || json_object_get(part, "act_power") ||
            json_object_get(part, "total_act_power"))
            return part;
    }
    return NULL;
}

static const json_t *in_first_generation(const json_t *answer, uint64_t channel) {
    const json_t *clamp = json_array_get(json_object_get(answer, "emeters"), channel);
    return clamp ? clamp : json_array_get(json_object_get(answer, "meters"), channel);
}

static const struct {
    const char *target;
    bool takes_channel;
    const json_t *(*find)(const json_t *answer, uint64_t channel);
} places[] = {{"/rpc/Switch.GetStatus?id=", true, in_switch},
              {"/rpc/Shelly.GetStatus", false, in_components},
              {"/status", false, in_first_generation}};

static bool take_power(const json_t *part, struct meter_reading *reading, struct error *err) {
    static const char *const keys[] = {"apower", "act_power", "total_act_power", "power"};
    if (json_is_false(json_object_get(part, "is_valid")))
        return error_set(err, "the Shelly says that its reading is not valid");
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (json_is_number(json_object_get(part, keys[i]))) {
            reading->power = json_number_value(json_object_get(part, keys[i]));
            return true;
        }
    }
    return error_set(err, "the Shelly's reading is null");
}

static bool read_shelly(const struct meter_config *config, void *state,
                        struct meter_reading *reading, struct error *err) {
    struct shelly *shelly = state;
    bool answered = false;
    for (size_t tried = 0; tried < COUNT_OF(places); tried++) {
        size_t place = (shelly->place + tried) % COUNT_OF(places);
        AUTO_FREE char *target =
            places[place].takes_channel
                ? xasprintf("%s%" PRIu64, places[place].target, config->channel)
                : xstrdup(places[place].target);
        json_auto_t *answer =
            meter_http_get(&shelly->http, config, target, HTTP_LOGIN_AS_ASKED, err);
        if (shelly->http.status == 0 || meter_http_login_refused(&shelly->http))
            return false;
        answered |= answer != NULL;
        const json_t *part = places[place].find(answer, config->channel);
        if (part) {
            shelly->place = place;
            meter_set_resource(reading, "%s, channel %" PRIu64, target, config->channel);
            return take_power(part, reading, err);
        }
    }
    return answered && error_set(err, "the Shelly has no meter on that channel");
}

static const struct option_row options[] = {
    METER_HTTP_OPTIONS,
    METER_OPTION(channel, OPTION_COUNT, .max = 999, .help = "the meter's id, from 0"),
    {0}};

const struct meter_type meter_shelly = {.name = "shelly",
                                        .scope = SCOPE_WALL,
                                        .interval = "1s",
                                        .timeout = "3s",
                                        .options = options,
                                        .complete = meter_http_complete,
                                        .state_bytes = sizeof(struct shelly),
                                        .read = read_shelly,
                                        .retries = true,
                                        .login_refused = meter_http_login_refused,
                                        .release = meter_http_release};
