#include "controller/analysis/store_options.h"

#include <stdlib.h>

#include "common/buffer.h"
#include "controller/records/store_fact.h"

#define MAX_NAMED_OPTIONS 12

const json_t *store_options_of(const struct analysis *analysis, const struct sweep_record *sweep) {
    AUTO_FREE char *key = xasprintf(RECORDS_STORE_FACT, sweep->platform, sweep->setup);
    return json_object_get(analysis->run.facts, key);
}

static const char *text_at(const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "unknown";
}

/* Takes over the list of texts. The result is for the caller to free. */
static char *join_briefly(json_t *texts) {
    struct buffer joined = {0};
    size_t count = json_array_size(texts);
    for (size_t i = 0; i < count && i < MAX_NAMED_OPTIONS; i++)
        buffer_printf(&joined, "%s%s", i ? ", " : "", json_string_value(json_array_get(texts, i)));
    if (count > MAX_NAMED_OPTIONS)
        buffer_printf(&joined, " and %zu more", count - MAX_NAMED_OPTIONS);
    json_decref(texts);
    return count ? buffer_take(&joined) : NULL;
}

/* What caching off and mbwu itself replace is the same in every run, and is only disclosed. */
static char *name_unmet_options(const json_t *store) {
    const json_t *list = json_object_get(store, "not_in_force");
    json_t *names = json_array();
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *option = json_array_get(list, i);
        const char *cause = text_at(option, "cause");
        if (!string_equal(cause, "caching_off") && !string_equal(cause, "managed"))
            json_array_append_new(names, json_string(text_at(option, "option")));
    }
    return join_briefly(names);
}

void store_options_note(const struct analysis *analysis, json_t *notes) {
    for (size_t i = 0; i < analysis->run.sweep_count; i++) {
        const struct sweep_record *sweep = &analysis->run.sweeps[i].record;
        const json_t *store = store_options_of(analysis, sweep);
        if (json_is_true(json_object_get(store, "assertions")))
            say(notes,
                "RocksDB %s was built with assertions, which cost about a tenth of a CPU-bound "
                "result. The manual's page on RocksDB says how to get a build without them.",
                text_at(store, "version"));
        if (json_is_false(json_object_get(store, "counters")))
            say(notes,
                "Some counters or timers of RocksDB on %s did not respond when they were tried, so "
                "the evidence that rests on them is unknown. Use a build with its perf context.",
                sweep->platform);
        if (store && !json_is_object(json_object_get(store, "options")))
            say(notes,
                "RocksDB's options on %s could not be read back, so some may not have been in "
                "force.",
                sweep->platform);
        AUTO_FREE char *names = name_unmet_options(store);
        if (names)
            say(notes,
                "These options were asked for, and were not in force with RocksDB %s: %s. The "
                "disclosure gives the reason for each.",
                text_at(store, "version"), names);
    }
}

char *store_options_differences(const json_t *store, const json_t *other) {
    const json_t *theirs = json_object_get(other, "options");
    json_t *differences = json_array(), *value;
    const char *name;
    json_object_foreach(json_object_get(store, "options"), name, value) {
        const json_t *counterpart = json_object_get(theirs, name);
        if (json_is_string(value) && counterpart && !json_equal(value, counterpart))
            say(differences, "%s (%s against %s)", name, json_string_value(value),
                text_at(theirs, name));
    }
    return join_briefly(differences);
}
