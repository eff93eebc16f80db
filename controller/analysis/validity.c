#include "controller/analysis/validity.h"

#include "controller/analysis/drives.h"
#include "controller/analysis/evidence.h"
#include "controller/analysis/imported.h"
#include "controller/analysis/long_run.h"
#include "controller/analysis/work.h"

#define GIB (1024.0 * 1024 * 1024)
/* A device reads at least a sector for each block; a tenth of that leaves room for any skew. */
#define LEAST_BYTES_PER_BLOCK 51.2

json_t *validity_json(enum validity validity) {
    return validity == VALID_UNKNOWN ? json_null() : json_boolean(validity == VALID_YES);
}

json_t *validity_lower(struct outcome *outcome, enum validity validity) {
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
        say(validity_lower(outcome, VALID_NO),
            "Operations failed or returned wrong data (%.0f of them). Check the medium and the "
            "store's log, and measure again.",
            errors);
    if (misses > 0)
        say(validity_lower(outcome, VALID_NO),
            "Operations did not find their record (%.0f of them). Make the workload's recordcount "
            "and key order match the data that was loaded.",
            misses);
}

static void check_finished(struct outcome *outcome) {
    if (!outcome->confirmed)
        say(validity_lower(outcome, VALID_UNKNOWN),
            "The run stopped before this sweep's peak was confirmed. Finish it with --resume.");
}

static void check_disturbance(struct outcome *outcome) {
    if (outcome->disturbed)
        say(validity_lower(outcome, VALID_NO), "%s Stop other programs, and measure again.",
            outcome->bottleneck_text);
    else if (outcome->signs[SIGN_BUSY] >= NEARLY_ALL && isnan(outcome->signs[SIGN_CORES]))
        say(validity_lower(outcome, VALID_UNKNOWN),
            "The CPUs were full, and the stores did not say how much of them they took, so other "
            "work on the machine cannot be ruled out.");
    else if (isnan(outcome->signs[SIGN_BUSY]) && !sweep_is_outside_server(outcome->sweep))
        say(validity_lower(outcome, VALID_UNKNOWN), "There are no CPU samples from the window, so "
                                                    "other work on the machine cannot be ruled "
                                                    "out. Check that its agent can run collectd.");
}

static const struct medium_record *medium_without_device(const struct outcome *outcome) {
    for (unsigned i = 0; i < outcome->media && i < outcome->sweep->medium_count; i++)
        if (!work_device(outcome->peak[0], i))
            return &outcome->sweep->media[i];
    return NULL;
}

/* A platform's medium may be a network file system, behind which a drive may well be. */
static void check_device(struct outcome *outcome) {
    const struct medium_record *in_memory = work_memory_medium(outcome->peak[0]);
    const struct medium_record *medium = in_memory ? in_memory : medium_without_device(outcome);
    bool certain = in_memory || sweep_is_unit(outcome->sweep);
    if (medium)
        say(validity_lower(outcome, certain ? VALID_NO : VALID_UNKNOWN),
            "Medium %s has no block device beneath it (its file system is %s), so no drive was "
            "measured. Put it on a drive.",
            medium->name ? medium->name : "0", medium->filesystem ? medium->filesystem : "unknown");
    else if (isnan(outcome->work.device_read_bytes))
        say(validity_lower(outcome, VALID_UNKNOWN),
            "The media's devices have no samples from the window, or a gap in them, so nothing "
            "shows that a drive did the work. Check that the agent can run collectd.");
}

static void check_caches(struct outcome *outcome) {
    const struct work *work = &outcome->work;
    double share = work_cache_share(work), asked = work->counters[STORE_BLOCKS_ASKED];
    if (share > MOST_CACHE_SHARE)
        say(validity_lower(outcome, VALID_NO),
            "Caches served %.1f %% of the data blocks, and the limit is %.0f %%. Use a file system "
            "that honours direct I/O, and take caches out of the RocksDB options.",
            100 * share, 100 * MOST_CACHE_SHARE);
    else if (isnan(share) && asked != 0)
        say(validity_lower(outcome, VALID_UNKNOWN), "The store did not say how many data blocks "
                                                    "came from caches. Use an engine that does.");
    else if (work->device_read_bytes < asked * LEAST_BYTES_PER_BLOCK)
        say(validity_lower(outcome, VALID_NO),
            "The store read %.0f blocks, but its device read only %.0f bytes. Check that the "
            "medium's folder is on that device, with no cache between.",
            asked, work->device_read_bytes);
}

static void check_medium_limits(struct outcome *unit) {
    if (unit->bottleneck == RESOURCE_MEDIUM && unit->cpu_experiment.point &&
        unit->cpu_experiment.finding == FINDING_UNCLEAR &&
        unit->medium_experiment.finding != FINDING_FULL)
        say(validity_lower(unit, VALID_UNKNOWN),
            "WOPS fell in the experiment with CPU, but too unevenly to tell whether the CPU was "
            "the "
            "limit. Stop other work on the machine, or lengthen measure.round.");
    if (unit->bottleneck == RESOURCE_MEDIUM || unit->disturbed)
        return;
    if (unit->bottleneck != RESOURCE_UNKNOWN)
        say(validity_lower(unit, VALID_NO), "The bottleneck was %s, not the medium. %s%s",
            resource_name(unit->bottleneck), unit->bottleneck_text,
            unit->bottleneck == RESOURCE_ENGINE
                ? ""
                : " Measure the unit on a reference platform that has more to spare.");
    else if (unit->signs[SIGN_MEDIUM_WAIT] <= MOST)
        say(validity_lower(unit, VALID_NO),
            "The medium was not the bottleneck: operations spent only %.0f %% of their time "
            "waiting on it. Load more data than the memtables hold, or use a faster reference "
            "platform.",
            100 * unit->signs[SIGN_MEDIUM_WAIT]);
    else if (!unit->threads_rising && unit->valid != VALID_NO)
        say(validity_lower(unit, VALID_UNKNOWN),
            "Nothing shows that the medium was the bottleneck. %s", unit->bottleneck_text);
}

static void check_plateau(struct outcome *unit) {
    if (unit->ladder_count < 2)
        say(validity_lower(unit, VALID_NO), "A sweep of one thread count shows no plateau. Give "
                                            "measure.threads several counts, or auto.");
    else if (unit->threads_rising)
        say(validity_lower(unit, VALID_NO),
            "WOPS was still rising at %u threads, where the sweep ended. Add larger counts to "
            "measure.threads, or use auto.",
            unit->ladder[unit->ladder_count - 1]->stored->record.threads);
}

static void check_unit(struct outcome *outcome, const struct outcome *unit) {
    if (!unit)
        say(validity_lower(outcome, VALID_UNKNOWN),
            "The unit was not measured, so there are no MBWUs.");
    else if (unit->valid == VALID_NO)
        say(validity_lower(outcome, VALID_NO), "The unit is invalid: put that right first.");
    else if (unit->valid == VALID_UNKNOWN)
        say(validity_lower(outcome, VALID_UNKNOWN), "The unit is not known to be valid.");
}

static void check_client(struct outcome *outcome) {
    if (outcome->bottleneck == RESOURCE_CLIENT)
        say(validity_lower(outcome, VALID_NO),
            "The load generator was the limit, not the platform. %s Run it on a client with more "
            "CPU.",
            outcome->bottleneck_text);
    else if (outcome->sweep->record.client && isnan(outcome->signs[SIGN_CLIENT_BUSY]))
        say(validity_lower(outcome, VALID_UNKNOWN),
            "The client gave no CPU samples, so the load generator may have been the limit. Check "
            "that its agent can run collectd.");
    else if (outcome->signs[SIGN_CLIENT_BUSY] >= NEARLY_ALL &&
             isnan(outcome->signs[SIGN_CLIENT_CORES]))
        say(validity_lower(outcome, VALID_UNKNOWN),
            "The client's CPUs were full, and the load generator did not say how much of them it "
            "took, so it may have been the limit.");
}

/* Of all the point's media, after compression; NAN if unknown. A function's data is stored as it
 * is. */
static double stored_bytes(const struct analysis *analysis, const struct point *point) {
    const json_t *loaded = json_object_get(analysis->run.facts, "stored_bytes");
    const double *counters = point->work.counters;
    double media = point->stored->record.media, plain = media * point->sweep->record.data_bytes;
    double bytes =
        fmin(counters[STORE_LIVE_BYTES], loaded ? media * json_number_value(loaded) : NAN);
    return isfinite(counters[STORE_INPUT_BYTES]) || bytes > plain ? plain : bytes;
}

bool validity_point_fits(const struct analysis *analysis, const struct point *point) {
    const struct sweep_record *sweep = &point->sweep->record;
    return !sweep->caching_off && stored_bytes(analysis, point) <= sweep->memory_bytes;
}

static void check_data_size(const struct analysis *analysis, struct outcome *outcome) {
    double bytes = stored_bytes(analysis, outcome->peak[0]);
    double memory_bytes = outcome->sweep->record.memory_bytes;
    if (!(bytes > 0 && memory_bytes > 0))
        say(validity_lower(outcome, VALID_UNKNOWN),
            "It is not known whether the data fit in the platform's memory. Set measure.caching to "
            "off.");
    else if (validity_point_fits(analysis, outcome->peak[0]))
        say(validity_lower(outcome, VALID_NO),
            "The data (%.3g GiB as stored) fits in the platform's memory (%.3g GiB), so caches "
            "could "
            "serve all of it. Raise recordcount (a function's size), or set measure.caching to "
            "off.",
            bytes / GIB, memory_bytes / GIB);
}

/* An outside server is judged on what can be seen of it, and a note says what cannot. */
static void check_storage(struct analysis *analysis, struct outcome *outcome) {
    if (sweep_is_outside_server(outcome->sweep) && !sweep_is_unit(outcome->sweep))
        return;
    check_device(outcome);
    if (outcome->sweep->record.caching_off)
        check_caches(outcome);
    else
        check_data_size(analysis, outcome);
    drives_judge(analysis, outcome);
}

static void check_import(struct outcome *outcome, const struct outcome *unit) {
    if (unit && unit->valid == VALID_NO)
        check_unit(outcome, unit);
    if (outcome->valid != VALID_NO)
        say(validity_lower(outcome, VALID_UNKNOWN),
            "Imported measurements carry no evidence of caching or of the bottleneck.");
}

void validity_judge(struct analysis *analysis, struct outcome *outcome) {
    outcome->valid = VALID_YES;
    check_failures(outcome);
    if (analysis->imported) {
        imported_judge(analysis, outcome);
        check_import(outcome, analysis->unit);
        return;
    }
    check_storage(analysis, outcome);
    long_run_judge(analysis, outcome);
    check_finished(outcome);
    check_disturbance(outcome);
    if (sweep_is_unit(outcome->sweep)) {
        check_medium_limits(outcome);
        check_plateau(outcome);
    } else {
        check_client(outcome);
        check_unit(outcome, analysis->unit);
    }
}
