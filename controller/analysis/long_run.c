#include "controller/analysis/long_run.h"

#include "common/ageing.h"
#include "common/clock.h"
#include "common/units.h"
#include "controller/analysis/figures.h"
#include "controller/analysis/validity.h"

/* A batch is timed from the WOPS that was expected, so it may fall a little short of a cycle. */
#define MIN_CYCLE_SHARE 0.75
/* Two measurements of one point agree within this ratio, and their 95 % margin up to the next. */
#define AGREEMENT_RATIO 1.15
#define MAX_NOISE_ALLOWED 0.10

static const char *text_in(const json_t *object, const char *key) {
    return json_string_value(json_object_get(object, key));
}

static const json_t *last_stage(const json_t *ageing) {
    const json_t *stages = json_object_get(ageing, "stages");
    return json_array_get(stages, json_array_size(stages) - 1);
}

static const char *moving_figure(const json_t *stage) {
    const json_t *figures = json_object_get(stage, "figures");
    for (size_t i = 0; i < json_array_size(figures); i++)
        if (json_is_false(json_object_get(json_array_get(figures, i), "holds")))
            return text_in(json_array_get(figures, i), "label");
    return NULL;
}

static void explain_unaged(const json_t *ageing, struct outcome *outcome) {
    json_t *reasons = validity_lower(outcome, VALID_NO);
    const char *moving = moving_figure(last_stage(ageing));
    struct unit_text written =
        units_format(UNIT_BYTES, json_number_value(json_object_get(ageing, "written_bytes")));
    if (json_is_true(json_object_get(ageing, "cycle_too_long")))
        say(reasons, "One cycle of flush and compaction takes longer than measure.max_batch, so no "
                     "window can hold it. Raise that, or use smaller write buffers.");
    else if (ageing_state_named(text_in(ageing, "state")) == AGEING_NONE)
        say(reasons, "The workload writes, but the store was not aged, so this is the speed of a "
                     "freshly loaded store. Set measure.age to auto, with agents of this version.");
    else
        say(reasons,
            "The store did not become stationary, though %s were written to age it%s%s. Check that "
            "it compacts, and set measure.age to auto or to a larger size.",
            written.text, moving ? "; this was still changing: " : "", moving ? moving : "");
}

static void check_age(const struct analysis *analysis, struct outcome *outcome,
                      const struct point *point) {
    const json_t *ageing = point->stored->ageing;
    enum ageing_state state = ageing_state_named(text_in(ageing, "state"));
    double written_bytes = point->work.counters[USER_WRITTEN_BYTES];
    bool writes = written_bytes > 0, cached = !outcome->sweep->record.caching_off;
    if (state == AGEING_NOT_STATIONARY || (writes && state == AGEING_NONE))
        explain_unaged(ageing, outcome);
    else if (isnan(written_bytes) && state == AGEING_NONE)
        say(validity_lower(outcome, VALID_UNKNOWN),
            "It is not known whether the workload writes, and the store was not aged.");
    else if ((writes || (cached && !validity_point_fits(analysis, point))) &&
             !string_equal(text_in(last_stage(ageing), "name"), "workload"))
        say(validity_lower(outcome, VALID_UNKNOWN),
            "The workload did not run until the caches and the store were stationary. Set "
            "measure.age to auto, and measure.max_rounds to %d or more.",
            STEADY_WINDOW);
    if (state == AGEING_GROWN)
        say(outcome->notes,
            "The workload inserts, so its store never stops changing. Ageing ended "
            "once it had grown by a quarter, and the figure is for about that size.");
    if (state == AGEING_UNSEEN)
        say(outcome->notes, "The server shows none of its state. Its data was rewritten once, and "
                            "it then ran until WOPS was stationary.");
}

static double batch_s_of(const struct point *point) {
    return quotient(point->work.seconds, (double)point->stored->steady.count);
}

static void check_batches(const struct analysis *analysis, struct outcome *outcome,
                          const struct point *point) {
    const struct stored_point *stored = point->stored;
    double cycle = json_number_value(json_object_get(stored->ageing, "cycle_operations"));
    double cycle_s = quotient(cycle * stored->record.media, stored->steady.mean);
    double batch_s = batch_s_of(point), round_s = NAN;
    if (stored->record.window != WINDOW_BATCHES || stored->steady.count < STEADY_WINDOW)
        return;
    json_unpack(analysis->run.facts, "{s:{s:{s:F}}}", "settings", "measure", "round", &round_s);
    if (batch_s < MIN_CYCLE_SHARE * cycle_s)
        say(validity_lower(outcome, VALID_NO),
            "Each batch of the window was %s long, but a cycle of flush and compaction took %s. "
            "Lengthen measure.round, and measure.max_batch if it is shorter.",
            units_format(UNIT_SECONDS, batch_s).text, units_format(UNIT_SECONDS, cycle_s).text);
    else if (point == outcome->peak[0] && batch_s > round_s * 1.05)
        say(outcome->notes, "Rounds were lengthened from %s to %s, %s%s.",
            units_format(UNIT_SECONDS, round_s).text, units_format(UNIT_SECONDS, batch_s).text,
            cycle > 0 ? "to hold whole cycles of flush and compaction, which take "
                      : "because shorter ones were not steady",
            cycle > 0 ? units_format(UNIT_SECONDS, cycle_s).text : "");
}

static void check_steady(struct outcome *outcome, const struct point *point) {
    const struct stored_point *stored = point->stored;
    if (!(stored->steady.mean > 0))
        say(validity_lower(outcome, VALID_NO),
            "No operation finished in the measured window. Lengthen measure.round.");
    else if (stored->steady.state == STEADY_TOO_FEW_ROUNDS)
        say(validity_lower(outcome, VALID_NO),
            "There were too few rounds to show a steady state. Set measure.max_rounds to %d or "
            "more.",
            STEADY_WINDOW);
    else if (stored->drift)
        say(validity_lower(outcome, VALID_NO),
            "The store did not reach a steady state; this drifted through the window: %s. Raise "
            "measure.age or measure.max_rounds.",
            stored->drift);
    else if (stored->steady.state == STEADY_NOT_REACHED)
        say(validity_lower(outcome, VALID_NO),
            "The rounds did not reach a steady state. Lengthen measure.round or raise "
            "measure.max_rounds, and stop other work on the machines.");
}

/* A sweep's point is about as noisy as one batch of the window. */
static bool disagree(const struct outcome *outcome, double first_wops, double second_wops) {
    const struct steady *window = &outcome->peak[0]->stored->steady;
    double noise = estimate_t975(STEADY_WINDOW - 1) * window->deviation / window->mean;
    double ratio = AGREEMENT_RATIO + (noise > 0 ? fmin(noise, MAX_NOISE_ALLOWED) : 0);
    return first_wops > ratio * second_wops || second_wops > ratio * first_wops;
}

static void check_agreement(struct outcome *outcome) {
    static const char remedy[] = "so the sweep measured something else. Stop other work on the "
                                 "machines, or raise measure.age, and measure again";
    if (outcome->confirmed && disagree(outcome, outcome->sweep_wops, outcome->wops.value))
        say(validity_lower(outcome, VALID_NO),
            "The result disagrees with its own sweep, which gave %.0f WOPS where it gives %.0f, "
            "%s.",
            outcome->sweep_wops, outcome->wops.value, remedy);
    if (outcome->recheck &&
        disagree(outcome, outcome->first_wops, outcome->recheck->stored->steady.mean))
        say(validity_lower(outcome, VALID_NO),
            "The sweep disagrees with itself: its first point gave %.0f WOPS, and %.0f after the "
            "last, %s.",
            outcome->first_wops, outcome->recheck->stored->steady.mean, remedy);
}

void long_run_judge(const struct analysis *analysis, struct outcome *outcome) {
    for (size_t i = 0; i < outcome->repeats; i++) {
        check_age(analysis, outcome, outcome->peak[i]);
        check_steady(outcome, outcome->peak[i]);
        check_batches(analysis, outcome, outcome->peak[i]);
    }
    check_agreement(outcome);
}

void long_run_put(json_t *object, const struct outcome *outcome) {
    const struct point *point = outcome->repeats ? outcome->peak[0] : NULL;
    put_copy(object, "ageing", point ? point->stored->ageing : NULL);
    put_number(object, "batch_s", point && point->work.seconds > 0 ? batch_s_of(point) : NAN);
    put_number(object, "sweep_wops", outcome->confirmed ? outcome->sweep_wops : NAN);
}
