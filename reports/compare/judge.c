/* What differs between runs, and whether it matters. */
#include <math.h>

#include "reports/compare/compare.h"

struct change compare_change(const json_t *before, const json_t *after, const char *key) {
    double old = field_number(before, key), new = field_number(after, key);
    struct range a = entry_interval(before, key), b = entry_interval(after, key);
    struct change change = {.share = old == new ? 0 : new / old - 1};
    if (!isfinite(old + new))
        change.verdict = CHANGE_UNKNOWN;
    else if (!isfinite(a.low + a.high + b.low + b.high))
        change.verdict = CHANGE_NO_INTERVAL;
    else
        change.verdict = a.high < b.low || b.high < a.low ? CHANGE_BEYOND : CHANGE_WITHIN;
    return change;
}

const json_t *compare_counterpart(const json_t *results, const json_t *entry) {
    const json_t *found = results_find(results, entry_platform(entry), entry_setup(entry));
    return isfinite(field_number(found, "wops")) ? found : NULL;
}

const char *compare_currency(const struct compared_run *run) {
    return field_text(run->results, "currency", "USD");
}

static PRINTF_LIKE(2, 3) void say(json_t *sentences, const char *format, ...) {
    va_list args;
    va_start(args, format);
    AUTO_FREE char *text = xvasprintf(format, args);
    va_end(args);
    json_auto_t *sentence = field_new_text(text);
    FOR_EACH (earlier, sentences)
        if (json_equal(earlier, sentence))
            return;
    json_array_append(sentences, sentence);
}

struct pair {
    const struct compared_run *base, *run;
    json_t *warnings;
};

static char *short_words(const json_t *value) {
    AUTO_FREE char *words = value ? field_words(value) : xstrdup("not set");
    char start[80];
    string_copy(start, sizeof start, words);
    return xasprintf("%s%s", start, strlen(start) < strlen(words) ? "..." : "");
}

/* Warns of each leaf under `path` that differs. `subject` may be "". */
static void warn_of(const struct pair *pair, const char *subject, const json_t *before,
                    const json_t *after, const char *path) {
    json_auto_t *old = field_leaves(field_get(before, path), path);
    json_auto_t *new = field_leaves(field_get(after, path), path);
    json_auto_t *all = json_copy(old);
    json_object_update(all, new);
    const char *key;
    json_t *value;
    json_object_foreach(all, key, value) {
        const json_t *a = json_object_get(old, key), *b = json_object_get(new, key);
        AUTO_FREE char *whole_a = field_words(a), *whole_b = field_words(b);
        AUTO_FREE char *short_a = short_words(a), *short_b = short_words(b);
        if (!string_equal(whole_a, whole_b))
            say(pair->warnings, "%s%s is %s in %s but %s in %s.", subject, key, short_a,
                pair->base->label, short_b, pair->run->label);
    }
}

static const json_t *sweep_of(const json_t *results, const json_t *entry) {
    FOR_EACH (sweep, field_get(results, "disclosure.sweeps"))
        if (entry_same(sweep, entry))
            return sweep;
    return NULL;
}

/* Runs from before the store was disclosed say nothing of it. */
static void warn_of_store(const struct pair *pair, const char *subject, const json_t *old,
                          const json_t *new) {
    if (!json_is_object(field_get(old, "store")) || !json_is_object(field_get(new, "store")))
        return;
    warn_of(pair, subject, old, new, "store.version");
    warn_of(pair, subject, old, new, "store.assertions");
    /* Releases have different sets of options, which the warning about the version covers. */
    if (json_equal(field_get(old, "store.version"), field_get(new, "store.version")))
        warn_of(pair, subject, old, new, "store.options");
}

static void warn_of_entry(const struct pair *pair, const json_t *before, const json_t *after) {
    static const char *const of_entry[] = {"power_source", "power_scope", "power_unit"};
    static const char *const of_sweep[] = {"caching", "engine", "emulation"};
    static const char *const of_medium[] = {"kind",       "model",
                                            "emulation",  "precondition.profile",
                                            "filesystem", "precondition.write_cache"};
    AUTO_FREE char *platform = xasprintf("On %s, ", entry_platform(before));
    AUTO_FREE char *medium = xasprintf("On %s, the medium's ", entry_platform(before));
    const json_t *old = sweep_of(pair->base->results, before);
    const json_t *new = sweep_of(pair->run->results, after);
    for (size_t i = 0; i < COUNT_OF(of_entry); i++)
        warn_of(pair, platform, before, after, of_entry[i]);
    for (size_t i = 0; i < COUNT_OF(of_sweep); i++)
        warn_of(pair, platform, old, new, of_sweep[i]);
    warn_of_store(pair, platform, old, new);
    for (size_t i = 0; i < COUNT_OF(of_medium); i++)
        warn_of(pair, medium, json_array_get(field_get(old, "media"), 0),
                json_array_get(field_get(new, "media"), 0), of_medium[i]);
}

static void warn_of_pair(const struct pair *pair) {
    static const char *const settings[] = {"workload", "rocksdb", "precondition"};
    const json_t *before = pair->base->results, *after = pair->run->results;
    if (!string_equal(compare_currency(pair->base), compare_currency(pair->run)))
        say(pair->warnings, "Prices are in %s in %s but in %s in %s, so costs are not compared.",
            compare_currency(pair->base), pair->base->label, compare_currency(pair->run),
            pair->run->label);
    if (field_is(before, "source", "imported") != field_is(after, "source", "imported")) {
        say(pair->warnings, "Of %s and %s one is imported, and its conditions are not known.",
            pair->base->label, pair->run->label);
        return;
    }
    warn_of(pair, "The ", before, after, "reference");
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        warn_of(pair, "The setting ", field_get(before, "disclosure.settings"),
                field_get(after, "disclosure.settings"), settings[i]);
    json_auto_t *entries = results_entries(before);
    FOR_EACH (entry, entries)
        if (compare_counterpart(after, entry))
            warn_of_entry(pair, entry, compare_counterpart(after, entry));
}

json_t *compare_warnings(const struct comparison *comparison) {
    json_t *warnings = json_array();
    for (size_t i = 0; i < comparison->count; i++) {
        const struct compared_run *run = &comparison->runs[i];
        if (!string_equal(field_text(run->results, "status", "complete"), "complete"))
            say(warnings, "%s did not finish, so its peaks may be too low.", run->label);
        if (i > 0)
            warn_of_pair(&(struct pair){comparison->runs, run, warnings});
    }
    return warnings;
}

/* The gate looks at WOPS, not MBWUs: a change that slows the unit and a platform alike leaves the
 * MBWUs where they were. It fails on the measured value, or a noisy run could never fail. */
static void gate_entry(const struct comparison *comparison, const struct compared_run *run,
                       const json_t *entry, json_t *failures) {
    CLEANUP(arena_release) struct arena arena = {0};
    const json_t *other = compare_counterpart(run->results, entry);
    struct change change = compare_change(entry, other, "wops");
    if (!other)
        say(failures, "%s has no result for %s.", run->label, entry_name(entry, &arena));
    else if (1 + change.share < comparison->fail_below - 1e-12)
        say(failures, "In %s, %s reaches %s of the WOPS that it had in %s.%s", run->label,
            entry_name(entry, &arena), format_percent(1 + change.share).text,
            comparison->runs[0].label,
            change.verdict == CHANGE_WITHIN
                ? " The intervals overlap, so this may be noise; raise measure.repeats."
                : "");
}

json_t *compare_failures(const struct comparison *comparison) {
    json_t *failures = json_array();
    if (isnan(comparison->fail_below))
        return failures;
    json_auto_t *entries = results_entries(comparison->runs[0].results);
    if (json_array_size(entries) == 0)
        say(failures, "%s has no result to hold the others against.", comparison->runs[0].label);
    for (size_t i = 1; i < comparison->count; i++)
        FOR_EACH (entry, entries)
            gate_entry(comparison, &comparison->runs[i], entry, failures);
    return failures;
}
