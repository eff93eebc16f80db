#include "controller/analysis/validity.h"

#include "controller/analysis/evidence.h"
#include "controller/analysis/imported.h"
#include "controller/analysis/work.h"

#define GIB (1024.0 * 1024 * 1024)
/* A device reads at least a sector for each block; a tenth of that leaves room for any skew. */
#define LEAST_BYTES_PER_BLOCK 51.2

json_t *validity_json(enum validity validity) {
    return validity == VALID_UNKNOWN ? json_null() : json_boolean(validity == VALID_YES);
}

/* Lowers the validity, and gives the list in which to say why. */
static json_t *at_best(struct outcome *outcome, enum validity validity) {
    if (validity < outcome->valid)
        outcome->valid = validity;
    return outcome->reasons;
}

static void check_failures(struct outcome *outcome) {
    double errors = 0, misses = 0;
    for (size_t i = 0; i < outcome->repeats; i++) {
        errors += outcome->peak[i]->stored->errors;
        misses += outcome->peak[i]->stored->misses;
    }
    if (errors > 0)
        say(at_best(outcome, VALID_NO),
            "Operations failed or returned wrong data (%.0f of them). Check the medium and the "
            "store's log, and measure again.",
            errors);
    if (misses > 0)
        say(at_best(outcome, VALID_NO),
            "Operations did not find their record (%.0f of them). Make the workload's recordcount "
            "and key order match the data that was loaded.",
            misses);
}

static void check_rounds(struct outcome *outcome) {
    if (!(outcome->wops.value > 0))
        say(at_best(outcome, VALID_NO),
            "No operation finished in the measured window. Lengthen measure.round.");
    else if (outcome->steady == STEADY_TOO_FEW_ROUNDS)
        say(at_best(outcome, VALID_NO),
            "There were too few rounds to show a steady state. Set measure.max_rounds to %d or "
            "more.",
            STEADY_WINDOW);
    else if (outcome->steady == STEADY_NOT_REACHED)
        say(at_best(outcome, VALID_NO),
            "The rounds did not reach a steady state. Lengthen measure.round or raise "
            "measure.max_rounds, and stop other work on the machines.");
}

static void check_finished(const struct analysis *analysis, struct outcome *outcome) {
    if (!outcome->confirmed && !analysis->complete)
        say(at_best(outcome, VALID_UNKNOWN),
            "The run stopped before this sweep's peak was confirmed. Finish it with --resume.");
}

static void check_disturbance(struct outcome *outcome) {
    if (outcome->disturbed)
        say(at_best(outcome, VALID_NO), "%s Stop other programs, and measure again.",
            outcome->bottleneck_text);
}

static void check_device(struct outcome *outcome) {
    const struct stored_sweep *sweep = outcome->sweep;
    const struct medium_record *medium = work_memory_medium(outcome->peak[0]);
    if (!medium && sweep_is_unit(sweep) && sweep->medium_count && !work_device(outcome->peak[0], 0))
        medium = &sweep->media[0];
    if (medium)
        say(at_best(outcome, VALID_NO),
            "Medium %s has no block device beneath it (its file system is %s), so no drive was "
            "measured. Put it on a drive.",
            medium->name ? medium->name : "0", medium->filesystem ? medium->filesystem : "unknown");
}

static void check_caches(struct outcome *unit) {
    const struct work *work = &unit->work;
    double share = work_cache_share(work), asked = work->counters[STORE_BLOCKS_ASKED];
    if (share > MOST_CACHE_SHARE)
        say(at_best(unit, VALID_NO),
            "Caches served %.1f %% of the data blocks, and the limit is %.0f %%. Use a file system "
            "that honours direct I/O, and take caches out of the RocksDB options.",
            100 * share, 100 * MOST_CACHE_SHARE);
    else if (isnan(share) && asked != 0)
        say(at_best(unit, VALID_UNKNOWN), "The store did not say how many data blocks came from "
                                          "caches. Use an engine that does.");
    else if (work->device_read_bytes < asked * LEAST_BYTES_PER_BLOCK)
        say(at_best(unit, VALID_NO),
            "The store read %.0f blocks, but its device read only %.0f bytes. Check that the "
            "medium's folder is on that device, with no cache between.",
            asked, work->device_read_bytes);
}

static void check_medium_limits(struct outcome *unit) {
    if (unit->bottleneck == RESOURCE_MEDIUM || unit->disturbed)
        return;
    if (unit->bottleneck != RESOURCE_UNKNOWN)
        say(at_best(unit, VALID_NO),
            "The bottleneck was %s, not the medium. %s Measure the unit on a reference platform "
            "that has more to spare.",
            resource_name(unit->bottleneck), unit->bottleneck_text);
    else if (unit->signs[SIGN_MEDIUM_WAIT] <= MOST)
        say(at_best(unit, VALID_NO),
            "The medium was not the bottleneck: operations spent only %.0f %% of their time "
            "waiting on it. Load more data than the memtables hold, or use a faster reference "
            "platform.",
            100 * unit->signs[SIGN_MEDIUM_WAIT]);
    else if (!unit->threads_rising && unit->valid != VALID_NO)
        say(at_best(unit, VALID_UNKNOWN), "Nothing shows that the medium was the bottleneck. %s",
            unit->bottleneck_text);
}

static void check_plateau(struct outcome *unit) {
    if (unit->ladder_count < 2)
        say(at_best(unit, VALID_NO), "A sweep of one thread count shows no plateau. Give "
                                     "measure.threads several counts, or auto.");
    else if (unit->threads_rising)
        say(at_best(unit, VALID_NO),
            "WOPS was still rising at %u threads, where the sweep ended. Add larger counts to "
            "measure.threads, or use auto.",
            unit->ladder[unit->ladder_count - 1]->stored->record.threads);
}

static void check_unit(struct outcome *outcome, const struct outcome *unit) {
    if (!unit)
        say(at_best(outcome, VALID_UNKNOWN), "The unit was not measured, so there are no MBWUs.");
    else if (unit->valid == VALID_NO)
        say(at_best(outcome, VALID_NO), "The unit is invalid: put that right first.");
    else if (unit->valid == VALID_UNKNOWN)
        say(at_best(outcome, VALID_UNKNOWN), "The unit is not known to be valid.");
}

static void check_client(struct outcome *outcome) {
    if (outcome->bottleneck == RESOURCE_CLIENT)
        say(at_best(outcome, VALID_NO),
            "The load generator was the limit, not the platform. %s Run it on a client with more "
            "CPU.",
            outcome->bottleneck_text);
    else if (outcome->bottleneck == RESOURCE_UNKNOWN && outcome->sweep->record.client &&
             isnan(outcome->signs[SIGN_CLIENT_BUSY]))
        say(at_best(outcome, VALID_UNKNOWN),
            "The client gave no CPU samples, so the load generator may have been the limit. Check "
            "that its agent can run collectd.");
}

static void check_data_size(struct outcome *outcome) {
    const struct sweep_record *sweep = &outcome->sweep->record;
    double data_bytes = sweep->data_bytes * outcome->media;
    if (sweep->caching_off)
        return;
    if (!(data_bytes > 0 && sweep->memory_bytes > 0))
        say(at_best(outcome, VALID_UNKNOWN), "It is not known whether the data fit in the "
                                             "platform's memory. Set measure.caching to off.");
    else if (data_bytes <= sweep->memory_bytes)
        say(at_best(outcome, VALID_NO),
            "The data (%.3g GiB) fits in the platform's memory (%.3g GiB), so caches could serve "
            "all of it. Raise recordcount (a function's size), or set measure.caching to off.",
            data_bytes / GIB, sweep->memory_bytes / GIB);
}

static void check_import(struct outcome *outcome, const struct outcome *unit) {
    if (unit && unit != outcome && unit->valid == VALID_NO)
        check_unit(outcome, unit);
    if (outcome->valid != VALID_NO)
        say(at_best(outcome, VALID_UNKNOWN),
            "Imported measurements carry no evidence of caching or of the bottleneck.");
}

void validity_judge(const struct analysis *analysis, struct outcome *outcome) {
    outcome->valid = VALID_YES;
    check_failures(outcome);
    if (analysis->imported) {
        imported_judge(analysis, outcome);
        check_import(outcome, analysis->unit);
        return;
    }
    check_device(outcome);
    check_rounds(outcome);
    check_finished(analysis, outcome);
    check_disturbance(outcome);
    if (sweep_is_unit(outcome->sweep)) {
        check_caches(outcome);
        check_medium_limits(outcome);
        check_plateau(outcome);
    } else {
        check_client(outcome);
        check_data_size(outcome);
        check_unit(outcome, analysis->unit);
    }
}
