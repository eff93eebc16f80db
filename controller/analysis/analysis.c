#include "controller/analysis/analysis.h"

#include "common/currency.h"
#include "controller/analysis/bottleneck.h"
#include "controller/analysis/describe.h"
#include "controller/analysis/evidence.h"
#include "controller/analysis/experiments.h"
#include "controller/analysis/figures.h"
#include "controller/analysis/imported.h"
#include "controller/analysis/notes.h"
#include "controller/analysis/peak.h"
#include "controller/analysis/power.h"
#include "controller/analysis/validity.h"
#include "controller/analysis/work.h"
#include "controller/bep/measured.h"
#include "controller/offload/analysis.h"

#define RESULTS_FORMAT 1

static const char *text_fact(const struct analysis *analysis, const char *key) {
    return json_string_value(json_object_get(analysis->run.facts, key));
}

static const struct stored_sweep *sweep_of(const struct stored_run *run,
                                           const struct point_record *point) {
    for (size_t i = 0; i < run->sweep_count; i++)
        if (string_equal(run->sweeps[i].record.platform, point->platform) &&
            string_equal(run->sweeps[i].record.setup, point->setup))
            return &run->sweeps[i];
    return NULL;
}

/* Adds the points that the results list, or those that they do not. Ageing needs no analysis. */
static bool measure_points(struct analysis *analysis, bool listed, struct error *err) {
    const struct stored_run *run = &analysis->run;
    for (size_t i = 0; i < run->point_count; i++) {
        enum point_purpose purpose = run->points[i].record.purpose;
        if ((purpose <= POINT_RATE) != listed || purpose == POINT_AGEING)
            continue;
        struct point *point = &analysis->points[analysis->all_point_count++];
        analysis->point_count += listed;
        point->stored = &run->points[i];
        point->sweep = sweep_of(run, &point->stored->record);
        if (!point->sweep)
            return error_input(err, "the records are damaged: point %lld belongs to no sweep",
                               (long long)point->stored->id);
        point->power = power_of_point(analysis, point);
        point->work = work_measure(analysis, (const struct point *[]){point}, 1, &point->latency);
    }
    return true;
}

static bool judge_sweep(struct analysis *analysis, const struct stored_sweep *sweep,
                        struct outcome *outcome) {
    *outcome = (struct outcome){.sweep = sweep,
                                .setup = sweep->record.setup,
                                .reasons = analysis_keep(analysis, json_array()),
                                .notes = analysis_keep(analysis, json_array())};
    if (!(analysis->imported ? imported_peak_find : peak_find)(analysis, outcome))
        return false;
    outcome->work = work_measure(analysis, outcome->peak, outcome->repeats, &outcome->latency);
    figures_estimate(outcome);
    experiments_judge(analysis, outcome);
    evidence_gather(analysis, outcome);
    bottleneck_judge(analysis, outcome);
    validity_judge(analysis, outcome);
    notes_of_outcome(analysis, outcome);
    return true;
}

/* Of any platform, if `platform` is NULL. */
static bool has_disaggregated(const struct analysis *analysis, const char *platform) {
    for (size_t i = 0; i < analysis->result_count; i++)
        if (string_equal(analysis->results[i].setup, "disaggregated") &&
            (!platform || string_equal(analysis->results[i].sweep->record.platform, platform)))
            return true;
    return false;
}

static void add_stand_ins(struct analysis *analysis) {
    for (size_t i = 0, count = analysis->result_count; i < count; i++) {
        const struct outcome *result = &analysis->results[i];
        if (!result->sweep->record.embedded || !string_equal(result->setup, "network") ||
            has_disaggregated(analysis, result->sweep->record.platform))
            continue;
        struct outcome *copy = &analysis->results[analysis->result_count++];
        *copy = *result;
        copy->setup = "disaggregated";
        copy->notes = analysis_keep(analysis, json_deep_copy(result->notes));
        say(copy->notes, "An embedded platform keeps its medium, so its network result stands in.");
    }
}

static void judge_sweeps(struct analysis *analysis) {
    const struct stored_run *run = &analysis->run;
    struct outcome *unit = arena_alloc(&analysis->arena, 1, sizeof *unit);
    for (size_t i = 0; i < run->sweep_count && !analysis->unit; i++)
        if (sweep_is_unit(&run->sweeps[i]) && judge_sweep(analysis, &run->sweeps[i], unit))
            analysis->unit = unit;
    if (!analysis->reference && analysis->unit)
        analysis->reference = unit->sweep->record.platform;
    /* Each sweep may have a stand-in. */
    analysis->results =
        arena_alloc(&analysis->arena, 2 * run->sweep_count, sizeof *analysis->results);
    for (size_t i = 0; i < run->sweep_count; i++)
        if (!sweep_is_unit(&run->sweeps[i]) &&
            judge_sweep(analysis, &run->sweeps[i], &analysis->results[analysis->result_count]))
            analysis->result_count++;
    if (has_disaggregated(analysis, NULL))
        add_stand_ins(analysis);
}

static json_t *describe_run(struct analysis *analysis) {
    json_t *results = json_object();
    const char *status = text_fact(analysis, "status");
    put_whole(results, "format", RESULTS_FORMAT);
    put_text(results, "name", text_fact(analysis, "name"));
    put_text(results, "version", text_fact(analysis, "version"));
    put_text(results, "started", text_fact(analysis, "started"));
    put_text(results, "source", analysis->imported ? "imported" : "measured");
    put_text(results, "status", status ? status : "running");
    put(results, "complete", json_boolean(analysis->complete));
    put_text(results, "error",
             string_equal(status, "failed") ? text_fact(analysis, "error") : NULL);
    put_text(results, "reference", analysis->reference);
    const char *currency = text_fact(analysis, "currency");
    put_text(results, "currency", currency ? currency : DEFAULT_CURRENCY);
    put(results, "unit", describe_unit(analysis));
    put(results, "results", describe_results(analysis));
    put(results, "savings", describe_savings(analysis));
    put(results, "comparability", describe_comparability(analysis));
    put(results, "notes", notes_of_run(analysis));
    put(results, "points", describe_points(analysis));
    put(results, "offload", offload_analyse(analysis->records));
    put(results, "disclosure", describe_disclosure(analysis));
    put(results, "timeline", describe_timeline(analysis));
    return results;
}

static void release(struct analysis *analysis) {
    stored_run_release(&analysis->run);
    arena_release(&analysis->arena);
    json_decref(analysis->owned);
}

json_t *analysis_run(struct records *records, struct error *err) {
    CLEANUP(release) struct analysis analysis = {.records = records, .owned = json_array()};
    if (!records_read_run(records, &analysis.run, err))
        return NULL;
    analysis.imported = string_equal(text_fact(&analysis, "source"), "imported");
    analysis.complete = string_equal(text_fact(&analysis, "status"), "complete");
    analysis.reference = text_fact(&analysis, "reference");
    analysis.points =
        arena_alloc(&analysis.arena, analysis.run.point_count, sizeof *analysis.points);
    if (!measure_points(&analysis, true, err) || !measure_points(&analysis, false, err))
        return NULL;
    judge_sweeps(&analysis);
    json_t *results = describe_run(&analysis);
    if (analysis.failed)
        *err = analysis.error;
    else if (json_object_set_new(results, "break_even", bep_analyse(records, results, NULL, err)) ==
             0)
        return results;
    json_decref(results);
    return NULL;
}
