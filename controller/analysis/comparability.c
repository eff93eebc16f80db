/* Each result's media and engine are held against the unit's, and its caching, options and power
 * against its baseline's. A run asks for one set of RocksDB options, but releases differ in their
 * defaults and in what they accept, so it is the options in force that are compared. */
#include "common/buffer.h"
#include "controller/analysis/describe.h"
#include "controller/analysis/machine.h"
#include "controller/analysis/store_options.h"

/* One side of a comparison. */
struct side {
    const struct analysis *analysis;
    const struct outcome *outcome;
    const struct sweep_record *sweep;
    const struct medium_record *medium; /* or NULL */
};

/* Puts into words a trait that should be the same on both sides. Nothing means unknown. */
typedef void trait_writer(struct side side, struct buffer *out);

static void write_settings(const json_t *settings, const char *key, const char *unit,
                           struct buffer *out) {
    if (json_number_value(json_object_get(settings, key)) > 0)
        buffer_printf(out, ", %.0f %s", json_number_value(json_object_get(settings, key)), unit);
}

static void write_medium(struct side side, struct buffer *out) {
    if (!side.medium)
        return;
    const struct medium_record *medium = side.medium;
    if (string_equal(medium->kind, "emulated"))
        buffer_append_text(out, "emulated");
    else
        buffer_append_text(out,
                           medium->model && *medium->model ? medium->model : "an unknown model");
    write_settings(medium->emulation, "iops", "IOPS", out);
    write_settings(medium->emulation, "bandwidth", "bytes/s", out);
}

static void write_precondition(struct side side, struct buffer *out) {
    if (!side.medium)
        return;
    const json_t *precondition = side.medium->precondition;
    const char *profile = json_string_value(json_object_get(precondition, "profile"));
    const char *purge = json_string_value(json_object_get(precondition, "purge"));
    buffer_append_text(out, profile ? profile : "none");
    if (purge)
        buffer_printf(out, ", purged by %s", purge);
}

static void write_engine(struct side side, struct buffer *out) {
    const struct sweep_record *sweep = side.sweep;
    if (!sweep->engine)
        return;
    const json_t *versions = machine_fact(side.analysis, sweep->agent, "versions");
    const json_t *store = store_options_of(side.analysis, sweep);
    const char *version = json_string_value(store ? json_object_get(store, "version")
                                                  : json_object_get(versions, sweep->engine));
    buffer_printf(out, "%s%s%s", sweep->engine, version ? " " : "", version ? version : "");
}

static void write_assertions(struct side side, struct buffer *out) {
    const json_t *assertions =
        json_object_get(store_options_of(side.analysis, side.sweep), "assertions");
    if (json_is_boolean(assertions))
        buffer_append_text(out,
                           json_is_true(assertions) ? "with assertions" : "without assertions");
}

static void write_caching(struct side side, struct buffer *out) {
    if (!side.analysis->imported)
        buffer_append_text(out, side.sweep->caching_off ? "off" : "normal");
}

static void write_power_source(struct side side, struct buffer *out) {
    if (isfinite(side.outcome->total.watts))
        buffer_append_text(out, side.outcome->power_measured ? "measured" : "stated");
}

static void write_power_scope(struct side side, struct buffer *out) {
    const struct meter_record *meter = side.sweep->meters;
    if (meter && meter->scope && meter->unit)
        buffer_printf(out, "%s, in %s", meter->scope, meter->unit);
}

static const struct trait {
    const char *kind, *subject;
    trait_writer *write;
    bool against_unit;
} traits[] = {
    {"medium", "The model of medium", write_medium, true},
    {"precondition", "Preconditioning", write_precondition, true},
    {"engine", "The engine", write_engine, true},
    {"assertions", "The build of RocksDB", write_assertions, true},
    {"caching", "Caching", write_caching, false},
    {"power_source", "The source of the power figures", write_power_source, false},
    {"power_scope", "The scope of the power figures", write_power_scope, false},
};

static struct side side_of(const struct analysis *analysis, const struct outcome *outcome,
                           unsigned medium) {
    const struct stored_sweep *sweep = outcome->sweep;
    return (struct side){analysis, outcome, &sweep->record,
                         medium < sweep->medium_count ? &sweep->media[medium] : NULL};
}

static void add_flag(json_t *flags, const char *kind, const char *name, const char *other_name,
                     const char *text) {
    json_auto_t *flag = json_object();
    json_t *platforms = json_array();
    say(platforms, "%s", name);
    say(platforms, "%s", other_name);
    put_text(flag, "kind", kind);
    put(flag, "platforms", platforms);
    put_text(flag, "text", text);
    append_once(flags, flag);
}

static void compare(json_t *flags, const struct analysis *analysis, const struct trait *trait,
                    const struct outcome *outcome, unsigned medium) {
    const struct outcome *other =
        trait->against_unit ? analysis->unit : outcome_baseline(analysis, outcome);
    if (!other)
        return;
    CLEANUP(buffer_release) struct buffer own = {0};
    CLEANUP(buffer_release) struct buffer theirs = {0};
    trait->write(side_of(analysis, outcome, medium), &own);
    trait->write(side_of(analysis, other, 0), &theirs);
    if (!own.length || !theirs.length || string_equal(own.data, theirs.data))
        return;
    const char *name = outcome->sweep->record.platform, *other_name = other->sweep->record.platform;
    AUTO_FREE char *text =
        xasprintf("%s differs between %s (%s) and %s%s (%s).", trait->subject, name, own.data,
                  trait->against_unit ? "the unit on " : "", other_name, theirs.data);
    add_flag(flags, trait->kind, name, other_name, text);
}

static void compare_options(json_t *flags, const struct analysis *analysis,
                            const struct outcome *outcome) {
    const struct outcome *baseline = outcome_baseline(analysis, outcome);
    if (!baseline)
        return;
    const struct sweep_record *own = &outcome->sweep->record, *other = &baseline->sweep->record;
    AUTO_FREE char *differences = store_options_differences(store_options_of(analysis, own),
                                                            store_options_of(analysis, other));
    if (!differences)
        return;
    AUTO_FREE char *text = xasprintf("RocksDB's options in force differ between %s and %s: %s.",
                                     own->platform, other->platform, differences);
    add_flag(flags, "options", own->platform, other->platform, text);
}

json_t *describe_comparability(const struct analysis *analysis) {
    json_t *flags = json_array();
    for (size_t i = 0; i < analysis->result_count; i++) {
        const struct outcome *outcome = &analysis->results[i];
        for (size_t trait = 0; trait < COUNT_OF(traits); trait++)
            for (unsigned medium = 0;
                 medium == 0 || (medium < outcome->media && medium < outcome->sweep->medium_count);
                 medium++)
                compare(flags, analysis, &traits[trait], outcome, medium);
        compare_options(flags, analysis, outcome);
    }
    return flags;
}
