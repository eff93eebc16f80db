/* The unit, the results and the points. */
#include "controller/analysis/describe.h"

#include "common/clock.h"
#include "controller/analysis/evidence.h"
#include "controller/analysis/experiments.h"
#include "controller/analysis/figures.h"
#include "controller/analysis/imported.h"
#include "controller/analysis/long_run.h"
#include "controller/analysis/notes.h"
#include "controller/analysis/power.h"
#include "controller/analysis/validity.h"
#include "controller/analysis/work.h"

static double in_mbwus(const struct analysis *analysis, double wops) {
    return analysis->unit ? quotient(wops, analysis->unit->wops.value) : NAN;
}

static json_t *describe_curve(const struct analysis *analysis, const struct outcome *outcome) {
    json_t *curve = json_array();
    for (size_t i = 0; i < outcome->curve_count; i++) {
        const struct stored_point *point = outcome->curve[i]->stored;
        json_t *item = append_object(curve);
        put_count(item, "media", point->record.media);
        put_count(item, "threads", point->record.threads);
        put_number(item, "wops", point->steady.mean);
        put_number(item, "mbwus", in_mbwus(analysis, point->steady.mean));
    }
    return curve;
}

static void put_identity(json_t *object, const struct outcome *outcome) {
    put_text(object, "platform", outcome->sweep->record.platform);
    put_text(object, "setup", outcome->setup);
    put_text(object, "engine_name", outcome->sweep->record.engine);
    put_copy(object, "engine_options",
             json_object_get(outcome->sweep->record.details, "engine_options"));
    put_number(object, "wops", outcome->wops.value);
    put_count(object, "media", outcome->media);
    put_count(object, "threads", outcome->threads);
}

static void put_grounds(json_t *object, const struct analysis *analysis,
                        const struct outcome *outcome) {
    json_t *points = json_array(), *labels = json_array();
    for (size_t i = 0; i < outcome->repeats; i++)
        json_array_append_new(points, json_integer(outcome->peak[i] - analysis->points));
    notes_label(analysis, outcome, labels);
    bool measured = outcome->repeats > 0;
    const char *caching = outcome->sweep->record.caching_off ? "off" : "normal";
    put_text(object, "value_from", outcome->confirmed ? "confirmation" : measured ? "sweep" : NULL);
    put(object, "points", points);
    put_whole(object, "repeats", (double)outcome->repeats);
    put_text(object, "steady", measured ? steady_name(outcome->steady) : NULL);
    put_text(object, "caching", analysis->imported ? NULL : caching);
    put_text(object, "bottleneck", resource_name(outcome->bottleneck));
    put_text(object, "bottleneck_text", outcome->bottleneck_text);
    put(object, "valid", validity_json(outcome->valid));
    put_copy(object, "reasons", outcome->reasons);
    put_copy(object, "notes", outcome->notes);
    put(object, "labels", labels);
    imported_put_settled(object, analysis, outcome->peak, outcome->repeats);
    long_run_put(object, outcome);
    put(object, "evidence", evidence_describe(outcome));
    put(object, "curve", describe_curve(analysis, outcome));
    work_put(object, &outcome->work, outcome->latency);
}

static json_t *describe_as_unit(const struct analysis *analysis, const struct outcome *unit) {
    json_t *object = json_object();
    put_identity(object, unit);
    put_interval(object, "ci95", estimate_mean_interval(unit->wops));
    put_text(object, "ci95_basis", estimate_basis_name(unit->wops));
    bool swept = unit->ladder_count > (analysis->imported ? 1 : 0);
    put(object, "plateau",
        swept ? json_boolean(unit->ladder_count > 1 && !unit->threads_rising) : NULL);
    experiments_put(object, unit);
    put_copy(object, "drive_check", json_object_get(analysis->run.facts, "drive_check"));
    put_grounds(object, analysis, unit);
    return object;
}

json_t *describe_unit(struct analysis *analysis) {
    if (analysis->unit)
        return describe_as_unit(analysis, analysis->unit);
    struct stored_sweep sweep = {.record = {analysis->reference, "unit", .caching_off = true}};
    struct outcome none = {.sweep = &sweep,
                           .setup = "unit",
                           .wops = estimate_exact(NAN),
                           .valid = VALID_UNKNOWN,
                           .reasons = analysis_keep(analysis, json_array()),
                           .notes = analysis_keep(analysis, json_array())};
    for (int i = 0; i < SIGNS; i++)
        none.signs[i] = NAN;
    for (int i = 0; i < WORK_COUNTERS; i++)
        none.work.counters[i] = NAN;
    say(none.reasons, "The unit was not measured.");
    return describe_as_unit(analysis, &none);
}

static void put_part(json_t *parts, const char *key, double platform, double medium) {
    json_t *part = json_object();
    put_number(part, "platform", platform);
    put_number(part, "medium", medium);
    put(parts, key, part);
}

static void put_totals(json_t *object, const struct outcome *outcome) {
    const struct figures *own = &outcome->sweep->record.own;
    put_number(object, "cost", outcome->total.cost);
    put_number(object, "watts", outcome->total.watts);
    put_number(object, "volume_m3", outcome->total.volume_m3);
    json_t *parts = json_object();
    put_part(parts, "cost", own->cost, outcome->medium.cost);
    put_part(parts, "watts", outcome->power_measured ? outcome->total.watts : own->watts,
             outcome->medium.watts);
    put_part(parts, "volume_m3", own->volume_m3, outcome->medium.volume_m3);
    put(object, "parts", parts);
}

static void put_power(json_t *object, struct analysis *analysis, const struct outcome *outcome) {
    const struct meter_record *meter = outcome->sweep->record.meters;
    const char *source = outcome->power_measured ? "measured" : "stated";
    put_text(object, "power_source", isfinite(outcome->total.watts) ? source : "none");
    put_text(object, "power_scope", meter ? meter->scope : NULL);
    put_text(object, "power_unit", meter ? meter->unit : NULL);
    /* An import gives one figure for a whole point, which says nothing of its spread. */
    bool has_spread = meter && (!analysis->imported || outcome->repeats > 1);
    put_interval(object, "watts_ci95",
                 estimate_mean_interval(has_spread ? outcome->watts : estimate_exact(NAN)));
    put_number(object, "idle_watts", power_idle(analysis, outcome->sweep));
    put_number(object, "joules_per_op", outcome->joules_per_op.value);
}

static void describe_result(json_t *object, struct analysis *analysis,
                            const struct outcome *outcome) {
    static const char *const efficiencies[] = {"usd_per_mbwu", "kw_per_mbwu", "m3_per_mbwu"};
    const struct sweep_record *sweep = &outcome->sweep->record;
    struct estimate mbwus = figures_mbwus(outcome, analysis->unit);
    put_identity(object, outcome);
    put_text(object, "kind", sweep->embedded ? "embedded" : "host");
    put_text(object, "stands_in", string_equal(outcome->setup, sweep->setup) ? NULL : sweep->setup);
    put_count(object, "slots", sweep->slots);
    put_interval(object, "wops_ci95", estimate_mean_interval(outcome->wops));
    put_text(object, "wops_ci95_basis", estimate_basis_name(outcome->wops));
    put_number(object, "mbwus", mbwus.value);
    put_interval(object, "ci95", estimate_ratio_interval(mbwus));
    put_text(object, "ci95_basis", estimate_basis_name(mbwus));
    for (int i = 0; i < DIMENSIONS; i++)
        put_ratio(object, efficiencies[i], figures_efficiency(outcome, analysis->unit, i));
    put_totals(object, outcome);
    put_power(object, analysis, outcome);
    bool fabric = string_equal(sweep->setup, "disaggregated") && !analysis->imported;
    put(object, "traffic", fabric ? work_traffic(&outcome->work) : NULL);
    put(object, "data_rate", work_data_rate(&outcome->work, outcome->total.cost));
    put(object, "latency_limit", describe_within_limit(analysis, outcome));
    put_grounds(object, analysis, outcome);
}

json_t *describe_results(struct analysis *analysis) {
    json_t *list = json_array();
    for (size_t i = 0; i < analysis->result_count; i++)
        describe_result(append_object(list), analysis, &analysis->results[i]);
    return list;
}

static void put_rounds(json_t *object, const struct stored_point *point) {
    static const char *const rules[] = {"snia", "cycles", "batches", "spells"};
    json_t *rounds = json_array();
    for (size_t i = 0; i < point->round_count; i++)
        json_array_append_new(rounds, number_or_null(point->wops[i]));
    put(object, "rounds", rounds);
    put_text(object, "steady", steady_name(point->steady.state));
    put(object, "window",
        json_pack("{sIsIss?}", "first", (json_int_t)point->steady.first, "count",
                  (json_int_t)point->steady.count, "rule",
                  point->record.window < COUNT_OF(rules) ? rules[point->record.window] : NULL));
    bool timed = point->window.end_ns > point->window.start_ns;
    put_number(object, "start_s", timed ? clock_seconds(point->window.start_ns) : NAN);
    put_number(object, "end_s", timed ? clock_seconds(point->window.end_ns) : NAN);
}

/* An import knows of failures only where a log counted some. */
static double failures(const struct analysis *analysis, double count) {
    return analysis->imported && count == 0 ? NAN : count;
}

static void describe_point(json_t *object, const struct analysis *analysis,
                           const struct point *point) {
    static const char *const purposes[] = {"sweep", "confirm", "cpu_probe", "rate"};
    const struct stored_point *stored = point->stored;
    put_text(object, "platform", stored->record.platform);
    put_text(object, "setup", stored->record.setup);
    put_count(object, "media", stored->record.media);
    put_count(object, "threads", stored->record.threads);
    put_text(object, "purpose", purposes[stored->record.purpose]);
    put_whole(object, "rate", stored->record.rate ? (double)stored->record.rate : NAN);
    put_whole(object, "repeat", stored->record.repeat);
    put(object, "reloaded", analysis->imported ? NULL : json_boolean(stored->record.reloaded));
    put_number(object, "wops", stored->steady.mean);
    put_interval(object, "ci95", estimate_mean_interval(figures_point_wops(stored)));
    put_number(object, "mbwus", in_mbwus(analysis, stored->steady.mean));
    imported_put_settled(object, analysis, &point, 1);
    put_rounds(object, stored);
    put_whole(object, "operations", stored->operations);
    put_number(object, "wops_overall", quotient(stored->operations, stored->overall_s));
    put_whole(object, "misses", failures(analysis, stored->misses));
    put_whole(object, "errors", failures(analysis, stored->errors));
    put_number(object, "watts", point->power.watts);
    work_put(object, &point->work, point->latency);
}

json_t *describe_points(const struct analysis *analysis) {
    json_t *list = json_array();
    for (size_t i = 0; i < analysis->point_count; i++)
        describe_point(append_object(list), analysis, &analysis->points[i]);
    return list;
}
