/* A plug running Tasmota. The same URL switches its relay, so the command is fixed here. */
#include <ctype.h>
#include <inttypes.h>
#include <math.h>

#include "agent/power/http.h"
#include "common/buffer.h"

struct tasmota {
    struct meter_http http;
    bool old_firmware; /* it answers Status 8, not Status 10 */
};

static void append_parameter(struct buffer *target, const char *key, const char *value) {
    buffer_printf(target, "&%s=", key);
    for (const unsigned char *c = (const unsigned char *)value; *c; c++)
        buffer_printf(target, *c < 0x80 && isalnum(*c) ? "%c" : "%%%02X", *c);
}

static json_t *ask(const struct meter_config *config, struct tasmota *tasmota, struct error *err) {
    CLEANUP(buffer_release) struct buffer target = {0};
    buffer_printf(&target, "/cm?cmnd=Status%%20%d", tasmota->old_firmware ? 8 : 10);
    if (config->password) {
        append_parameter(&target, "user", config->user);
        append_parameter(&target, "password", config->password);
    }
    /* Unless SetOption128 is on, the plug hangs up on a request whose Referer does not name it. */
    tasmota->http.send_referer = true;
    json_t *answer = meter_http_get(&tasmota->http, config, target.data, HTTP_LOGIN_NONE, err);
    if (tasmota->http.hung_up)
        (void)error_set(err, "the plug hangs up, as it does if the Referer has a name that it does "
                             "not know; put its IP address in `url`, or give it `SetOption128 1`");
    return answer;
}

static const json_t *power_in(const json_t *answer) {
    return json_object_get(json_object_get(json_object_get(answer, "StatusSNS"), "ENERGY"),
                           "Power");
}

/* A device with several channels gives a list. Channel 0 stands for their sum. */
static double pick_channel(const json_t *power, uint64_t channel) {
    if (!json_is_array(power))
        return json_is_number(power) && channel <= 1 ? json_number_value(power) : NAN;
    if (channel > 0)
        return pick_channel(json_array_get(power, channel - 1), 1);
    double sum = json_array_size(power) ? 0 : NAN;
    for (size_t i = 0; i < json_array_size(power); i++)
        sum += pick_channel(json_array_get(power, i), 1);
    return sum;
}

static bool read_tasmota(const struct meter_config *config, void *state,
                         struct meter_reading *reading, struct error *err) {
    struct tasmota *tasmota = state;
    for (int form = 0; form < 2; form++) {
        json_auto_t *answer = ask(config, tasmota, err);
        if (!answer)
            return false;
        if (json_object_get(answer, "WARNING")) {
            tasmota->http.status = 401; /* older firmware refuses with 200 */
            return error_set(err, "the meter refuses the login; check `user` and `password`");
        }
        if (power_in(answer)) {
            if (config->channel)
                meter_set_resource(reading, "ENERGY.Power, channel %" PRIu64, config->channel);
            else
                meter_set_resource(reading, "ENERGY.Power");
            reading->power = pick_channel(power_in(answer), config->channel);
            return !isnan(reading->power) ||
                   error_set(err, "the plug has no power on that channel");
        }
        tasmota->old_firmware = !tasmota->old_firmware;
    }
    return error_set(err, "the plug's status has no ENERGY.Power; does it have a meter?");
}

static const struct option_row options[] = {
    METER_HTTP_OPTIONS,
    METER_OPTION(channel, OPTION_COUNT, .min = 1, .max = 99,
                 .help = "one of several channels, from 1; without it they are added"),
    {0}};

const struct meter_type meter_tasmota = {.name = "tasmota",
                                         .scope = SCOPE_WALL,
                                         .interval = "1s",
                                         .timeout = "3s",
                                         .options = options,
                                         .complete = meter_http_complete,
                                         .state_bytes = sizeof(struct tasmota),
                                         .read = read_tasmota,
                                         .retries = true,
                                         .login_refused = meter_http_login_refused,
                                         .release = meter_http_release};
