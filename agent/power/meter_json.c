#include "agent/power/meter_json.h"

#include <math.h>

#include "agent/power/meter.h"

#define TEXT(field) \
    { #field, offsetof(struct meter_config, field) }

static const struct {
    const char *key;
    size_t offset;
} texts[] = {TEXT(name),    TEXT(sysfs),    TEXT(path),     TEXT(zone),
             TEXT(chip),    TEXT(device),   TEXT(url),      TEXT(ca_file),
             TEXT(chassis), TEXT(address),  TEXT(ups),      TEXT(variable),
             TEXT(user),    TEXT(password), TEXT(value),    TEXT(source),
             TEXT(sensor),  TEXT(metric),   TEXT(endpoint), TEXT(oid),
             TEXT(version), TEXT(auth),     TEXT(privacy),  TEXT(privacy_password)};

/* Text that is not UTF-8 is kept, so that saving fails rather than drop a key. */
json_t *meter_to_json(const struct meter_config *config) {
    json_t *object =
        json_pack("{ss si si sI sI sI sf sf sb}", "type", config->type->name, "scope",
                  (int)config->scope, "reads", (int)config->reads, "interval_ns",
                  (json_int_t)config->interval_ns, "timeout_ns", (json_int_t)config->timeout_ns,
                  "channel", (json_int_t)config->channel, "scale", config->scale, "voltage",
                  isnan(config->voltage) ? 0 : config->voltage, "insecure", (int)config->insecure);
    json_object_set_new(object, "ignore_certificate_name",
                        json_boolean(config->ignore_certificate_name));
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        const char *text = *(const char *const *)((const char *)config + texts[i].offset);
        if (text)
            json_object_set_new(object, texts[i].key, json_string_nocheck(text));
    }
    json_t *command = json_array();
    for (const char *const *word = config->command; word && *word; word++)
        json_array_append_new(command, json_string_nocheck(*word));
    json_object_set_new(object, "command", command);
    return object;
}

static const char *copy_text(const json_t *string, struct arena *arena) {
    return json_is_string(string) ? arena_printf(arena, "%s", json_string_value(string)) : NULL;
}

static json_int_t integer(const json_t *object, const char *key) {
    return json_integer_value(json_object_get(object, key));
}

const struct meter_config *meter_from_json(const json_t *object, struct arena *arena,
                                           struct error *err) {
    struct meter_config *config = arena_alloc(arena, 1, sizeof *config);
    *config = (struct meter_config){
        .type = meter_type_find(json_string_value(json_object_get(object, "type"))),
        .scope = (enum meter_scope)integer(object, "scope"),
        .reads = (enum meter_quantity)integer(object, "reads"),
        .interval_ns = integer(object, "interval_ns"),
        .timeout_ns = integer(object, "timeout_ns"),
        .channel = (uint64_t)integer(object, "channel"),
        .scale = json_number_value(json_object_get(object, "scale")),
        .voltage = json_number_value(json_object_get(object, "voltage")),
        .insecure = json_is_true(json_object_get(object, "insecure")),
        .ignore_certificate_name =
            json_is_true(json_object_get(object, "ignore_certificate_name"))};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        *(const char **)((char *)config + texts[i].offset) =
            copy_text(json_object_get(object, texts[i].key), arena);
    const json_t *command = json_object_get(object, "command");
    const char **words = arena_alloc(arena, json_array_size(command) + 1, sizeof *words);
    for (size_t i = 0; i < json_array_size(command); i++)
        words[i] = copy_text(json_array_get(command, i), arena);
    config->command = words[0] ? words : NULL;
    if (config->type && config->name)
        return config;
    (void)error_set(err, "mbwu.so does not know a meter of this agent's; install both anew");
    return NULL;
}
