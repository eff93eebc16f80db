#include "controller/analysis/notes.h"

#include "controller/analysis/store_options.h"
#include "controller/analysis/work.h"

/* Clocks that are out by this share of a window blur what is sampled at its edges. */
#define MOST_CLOCK_ERROR 0.05
#define MOST_BLOCKS_RATIO 1.2

static void note_sweep(const struct analysis *analysis, struct outcome *outcome) {
    if (!outcome->confirmed && outcome->ladder_count + outcome->curve_count > 2)
        say(outcome->notes, "The value is the best sweep point's. It was not measured afresh, and "
                            "the best of several noisy points tends to be too high.");
    if (outcome->repeats == 1 && outcome->peak[0]->stored->round_count == 1)
        say(outcome->notes, "There is no interval, since there is only one round.");
    if (analysis->imported && outcome->steady == STEADY_NOT_REACHED)
        say(outcome->notes, "The rounds did not reach a steady state.");
    if (outcome->threads_rising && (analysis->imported || !sweep_is_unit(outcome->sweep)))
        say(outcome->notes, "WOPS was still rising at the largest thread count, so the true peak "
                            "may be higher. Measure with more threads.");
}

static void note_store(struct outcome *outcome) {
    const struct work *work = &outcome->work;
    if (work->counters[STORE_BLOCKS_ASKED] == 0)
        say(outcome->notes, "No operation asked for a data block, so there is no cache share: %s.",
            work->counters[STORE_GETS] > 0 && !sweep_has_hash_engine(outcome->sweep)
                ? "the memtable served the reads"
                : "none of them read");
    for (unsigned i = 0; i < outcome->media && i < outcome->sweep->medium_count; i++) {
        if (work_device_repeats(outcome->peak[0], i))
            say(outcome->notes,
                "Several media are on the device %s, so they are not separate drives.",
                work_device(outcome->peak[0], i));
        if (string_equal(outcome->sweep->media[i].kind, "directory") &&
            isfinite(work->device_read_bytes))
            say(outcome->notes, "A medium is a directory, so its device's traffic includes that of "
                                "any other program on the same device.");
    }
}

static void note_power(struct outcome *outcome) {
    for (size_t i = 0; i < outcome->repeats; i++)
        if (outcome->peak[i]->power.note)
            say(outcome->notes, "%s", outcome->peak[i]->power.note);
    const struct sweep_record *sweep = &outcome->sweep->record;
    if (sweep->meter_count && string_equal(sweep->meters->scope, "cpu"))
        say(outcome->notes, "The power is that of the CPU packages and memory alone, without "
                            "drives, fans or the power supply's loss.");
    if (sweep->meter_count && string_equal(sweep->meters->unit, "VA"))
        say(outcome->notes, "The power is in volt-amperes, which overstate watts.");
}

static bool has_user_space_initiator(const struct sweep_record *sweep) {
    return string_equal(json_string_value(json_object_get(sweep->details, "initiator")),
                        "libiscsi");
}

/* Each sorted run of an LSM tree may cost a get another read, and writes keep changing how many
 * there are. */
static void note_tree(const struct analysis *analysis, struct outcome *outcome) {
    const struct work *own = &outcome->work, *unit = analysis->unit ? &analysis->unit->work : own;
    if (sweep_has_hash_engine(outcome->sweep) ||
        (analysis->unit && sweep_has_hash_engine(analysis->unit->sweep)))
        return;
    double blocks = quotient(own->counters[STORE_BLOCKS_ASKED], own->operations);
    double unit_blocks = quotient(unit->counters[STORE_BLOCKS_ASKED], unit->operations);
    if (fabs(log(quotient(blocks, unit_blocks))) > log(MOST_BLOCKS_RATIO))
        say(outcome->notes,
            "An operation asked for %.2f data blocks here and %.2f for the unit, so the stores "
            "were not in one shape. Use rounds long enough to span several compactions.",
            blocks, unit_blocks);
}

void notes_of_outcome(const struct analysis *analysis, struct outcome *outcome) {
    note_sweep(analysis, outcome);
    note_store(outcome);
    note_tree(analysis, outcome);
    if (!sweep_is_unit(outcome->sweep))
        note_power(outcome);
    else if (!analysis->imported && outcome->medium_experiment.finding == FINDING_UNCLEAR)
        say(outcome->notes,
            "The experiment of offering the medium more I/O %s, so the verdict rests on "
            "observation.",
            outcome->medium_experiment.point ? "gave no clear answer" : "was not run");
    if (string_equal(outcome->setup, "disaggregated"))
        say(outcome->notes, "The storage target's cost, power and volume are counted only if the "
                            "platform's figures include them.");
    if (has_user_space_initiator(&outcome->sweep->record))
        say(outcome->notes, "The iSCSI initiator ran in user space (libiscsi, FUSE and a loop "
                            "device), which takes more CPU than the kernel's.");
    if (sweep_is_outside_server(outcome->sweep))
        say(outcome->notes, "This is an outside server: its media, caches, memory and CPU cannot "
                            "be seen, so its data may have been served from memory.");
}

static void note_drives_left_out(const struct analysis *analysis, json_t *notes) {
    bool cost = false, power = false, volume = false;
    for (size_t i = 0; i < analysis->result_count; i++) {
        const struct outcome *result = &analysis->results[i];
        cost |= isfinite(result->total.cost) && isnan(result->medium.cost);
        volume |= isfinite(result->total.volume_m3) && isnan(result->medium.volume_m3);
        power |=
            isfinite(result->total.watts) && isnan(result->medium.watts) && !result->power_measured;
    }
    static const char *const lists[] = {NULL,
                                        "cost",
                                        "stated power",
                                        "cost and stated power",
                                        "volume",
                                        "cost and volume",
                                        "stated power and volume",
                                        "cost, stated power and volume"};
    const char *missing = lists[cost + 2 * power + 4 * volume];
    if (missing)
        say(notes, "The drives' %s %s left out, and drives can halve or reverse a saving. %s",
            missing, cost + power + volume > 1 ? "are" : "is",
            analysis->imported
                ? "Include them in the table's figures, if they are not there already."
                : "Give the campaign's medium figures.");
}

static void note_reloading(const struct analysis *analysis, json_t *notes) {
    bool reused = false;
    for (size_t i = 0; i < analysis->point_count; i++)
        reused |= !analysis->points[i].stored->record.reloaded;
    say(notes, "%s",
        reused ? "Sweeps reused their loaded stores between points; measure.reload: always loads "
                 "them afresh."
               : "The stores were loaded afresh for every point.");
}

static void note_clocks(const struct analysis *analysis, json_t *notes) {
    double shortest_s = INFINITY;
    for (size_t i = 0; i < analysis->point_count; i++)
        shortest_s = fmin(shortest_s, analysis->points[i].work.seconds);
    for (size_t i = 0; i < analysis->run.agent_count; i++) {
        const struct stored_agent *agent = &analysis->run.agents[i];
        if (agent->clock_uncertainty_s > MOST_CLOCK_ERROR * shortest_s)
            say(notes,
                "The clock of %s is known only to %.2g s, so its samples may not line up with the "
                "measured windows. Lengthen measure.round.",
                agent->name, agent->clock_uncertainty_s);
    }
}

json_t *notes_of_run(const struct analysis *analysis) {
    json_t *notes = json_array();
    if (!analysis->complete)
        say(notes, "The run is incomplete: only its %zu finished point%s reported.",
            analysis->point_count, analysis->point_count == 1 ? " is" : "s are");
    if (analysis->run.unfinished_points)
        say(notes, "Points that did not finish count for nothing; there %s %zu.",
            analysis->run.unfinished_points == 1 ? "was" : "were", analysis->run.unfinished_points);
    for (size_t i = 0; i < analysis->run.note_count; i++)
        say(notes, "%s", analysis->run.notes[i]);
    note_drives_left_out(analysis, notes);
    store_options_note(analysis, notes);
    if (analysis->imported) {
        say(notes, "Nothing shows whether the imported platforms ran the same workload and options "
                   "on the same model of medium.");
    } else if (analysis->point_count) {
        note_reloading(analysis, notes);
        note_clocks(analysis, notes);
    }
    return notes;
}

void notes_label(const struct analysis *analysis, const struct outcome *outcome, json_t *labels) {
    const struct stored_sweep *sweep = outcome->sweep;
    bool emulated = sweep->record.emulation;
    for (size_t i = 0; i < sweep->medium_count; i++)
        emulated |= string_equal(sweep->media[i].kind, "emulated");
    if (emulated)
        say(labels, "emulated");
    if (has_user_space_initiator(&sweep->record))
        say(labels, "user-space initiator");
    if (!sweep_is_unit(sweep) && !outcome->power_measured && isfinite(outcome->total.watts))
        say(labels, "stated");
    if (analysis->imported)
        say(labels, "imported");
    else if (!outcome->confirmed && !analysis->complete)
        say(labels, "incomplete");
}
