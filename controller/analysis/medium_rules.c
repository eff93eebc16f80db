/* Time that operations spend waiting inside the store may be the medium's doing or the engine's. A
 * read that reaches the device waits for the medium. A write stall proves nothing: it may wait for
 * a rate limiter, or for a compaction that has too few threads. A busy device proves nothing
 * either. So stalls count against the medium only when an experiment, or the unit, shows that it
 * was full. */
#include "controller/analysis/trial.h"
#include "controller/analysis/work.h"

#define HELD_BACK_LOAD 0.75
#define MOSTLY_IDLE 0.25

static const char engine_remedy[] =
    "Look for a rate limiter, or too few background jobs or write buffers.";

static bool medium_shown_full(const struct trial *trial) {
    return trial->media_full || trial->outcome->medium_experiment.finding == FINDING_FULL;
}

static bool mostly_stalls(const struct trial *trial) {
    return trial->signs[SIGN_ENGINE_WAIT] > MOST * trial->signs[SIGN_MEDIUM_WAIT] &&
           (trial->signs[SIGN_MEDIUM_WAIT] > MOST || trial_queue_at_medium(trial));
}

bool rule_medium_had_room(const struct trial *trial) {
    struct outcome *outcome = trial->outcome;
    if (outcome->medium_experiment.finding != FINDING_SPARE)
        return false;
    outcome->limiting[SIGN_ENGINE_WAIT] = mostly_stalls(trial);
    return trial_verdict(trial, outcome->ladder_count > 1 ? RESOURCE_ENGINE : RESOURCE_UNKNOWN,
                         SIGN_MEDIUM_EXPERIMENT,
                         "The medium took half as much I/O again, and WOPS held, so it had room to "
                         "spare.%s%s",
                         mostly_stalls(trial) ? " The store was holding its own writes back. " : "",
                         mostly_stalls(trial) ? engine_remedy : "");
}

/* To the store, a slow fabric or target is a slow medium. Only the unit tells them apart. */
bool rule_fabric_in_the_way(const struct trial *trial) {
    return trial->sweep->target && trial->signs[SIGN_MEDIUM_WAIT] > MOST &&
           trial->signs[SIGN_MEDIA_LOAD] < HELD_BACK_LOAD &&
           trial_verdict(trial, RESOURCE_UNKNOWN, SIGN_MEDIA_LOAD,
                         "The store waited on its media, yet each did only %.0f %% of what the "
                         "unit's did. The fabric or the target may be holding them back.",
                         trial_percent(trial, SIGN_MEDIA_LOAD));
}

/* The machine's I/O pressure is at least the stores', so it can show that they hardly waited. */
static bool device_was_idle(const struct trial *trial) {
    return trial->signs[SIGN_DEVICE_BUSY] < MOSTLY_IDLE &&
           fmin(trial->signs[SIGN_STORE_IO_PRESSURE], trial->signs[SIGN_IO_PRESSURE]) < MOSTLY_IDLE;
}

/* NULL if nothing shows that the stalls were the engine's own. */
static const char *why_the_engine(const struct trial *trial) {
    const struct outcome *unit = trial->analysis->unit;
    double load = trial->sweep->caching_off ? trial->signs[SIGN_MEDIA_LOAD] : NAN;
    if (trial->signs[SIGN_BUSIEST_THREAD] >= NEARLY_ALL)
        return "one of its threads took a whole core";
    if (device_was_idle(trial))
        return "the device was mostly idle";
    if (load < NEARLY_ALL && unit->bottleneck == RESOURCE_MEDIUM)
        return "each medium did less than it can";
    if (load >= NEARLY_ALL && unit->bottleneck == RESOURCE_ENGINE)
        return "the unit's medium had room to spare under the same load";
    return NULL;
}

bool rule_store_stalls(const struct trial *trial) {
    if (!mostly_stalls(trial) || medium_shown_full(trial))
        return false;
    const char *why = why_the_engine(trial);
    if (!why)
        return trial_verdict(trial, RESOURCE_UNKNOWN, SIGN_ENGINE_WAIT,
                             "Write stalls took %.0f %% of the operations' time, and nothing shows "
                             "whether the medium or the engine caused them.",
                             trial_percent(trial, SIGN_ENGINE_WAIT));
    return trial_verdict(trial, RESOURCE_ENGINE, SIGN_ENGINE_WAIT,
                         "The store held its own writes back for %.0f %% of the operations' time, "
                         "while %s. %s",
                         trial_percent(trial, SIGN_ENGINE_WAIT), why, engine_remedy);
}

/* A file read that a cache serves is a mere copy. */
bool rule_reads_from_cache(const struct trial *trial) {
    bool waited = trial->signs[SIGN_DEVICE_BUSY] >= MOSTLY_IDLE ||
                  trial->signs[SIGN_STORE_IO_PRESSURE] >= MOSTLY_IDLE;
    return !(work_cache_share(&trial->outcome->work) <= MOST) &&
           trial->outcome->work.counters[STORE_BLOCKS_ASKED] != 0 && !waited &&
           trial->signs[SIGN_MEDIUM_WAIT] > MOST && !medium_shown_full(trial) &&
           trial_verdict(trial, RESOURCE_UNKNOWN, SIGN_DEVICE_BUSY,
                         "Operations spent their time in file reads, but caches may have served "
                         "most of those, and nothing shows that the device was waited for.");
}

static const char *describe_experiments(const struct trial *trial) {
    const struct outcome *outcome = trial->outcome;
    const char *cpu = outcome->cpu_experiment.finding == FINDING_SPARE
                          ? " WOPS held when a third of the store's CPU time was taken away."
                          : "";
    if (outcome->medium_experiment.finding != FINDING_FULL)
        return cpu;
    return arena_printf(&trial->analysis->arena,
                        " The medium had no room for extra I/O, which changed WOPS by %+.0f %%.%s",
                        100 * outcome->medium_experiment.change, cpu);
}

bool rule_media_limit(const struct trial *trial) {
    struct outcome *outcome = trial->outcome;
    bool waiting = trial->signs[SIGN_MEDIUM_WAIT] > MOST, queued = trial_queue_at_medium(trial);
    if (!(waiting || queued || medium_shown_full(trial)) || work_memory_medium(outcome->peak[0]))
        return false;
    if (!waiting && !queued && !trial->media_full)
        return trial_verdict(trial, RESOURCE_MEDIUM, SIGN_MEDIUM_EXPERIMENT, "%s",
                             describe_experiments(trial) + strlen(" "));
    bool flat = outcome->ladder_count > 1 && !outcome->threads_rising;
    bool exhausted =
        outcome->media > 1 && outcome->media_rising && trial->signs[SIGN_SLOTS_USED] >= 1;
    outcome->limiting[SIGN_WOPS_GROWTH] = outcome->limiting[SIGN_WAIT_GROWTH] = flat;
    outcome->limiting[SIGN_QUEUED_AT_MEDIUM] = queued;
    outcome->limiting[SIGN_MEDIA_LOAD] = trial->media_full;
    outcome->limiting[SIGN_CPU_EXPERIMENT] = outcome->cpu_experiment.finding == FINDING_SPARE;
    outcome->limiting[SIGN_MEDIUM_EXPERIMENT] = outcome->medium_experiment.finding == FINDING_FULL;
    outcome->limiting[SIGN_SLOTS_USED] = outcome->limiting[SIGN_MEDIA_GROWTH] = exhausted;
    enum sign sign = waiting ? SIGN_MEDIUM_WAIT : queued ? SIGN_QUEUED_AT_MEDIUM : SIGN_MEDIA_LOAD;
    return trial_verdict(
        trial, exhausted ? RESOURCE_SLOTS : RESOURCE_MEDIUM, sign, "%s%s %.0f %% %s%s.%s",
        exhausted ? "WOPS was still rising when the slots ran out. " : "",
        sign == SIGN_MEDIA_LOAD ? "Each medium did" : "Waiting on the medium took",
        trial_percent(trial, sign),
        waiting  ? "of the operations' time"
        : queued ? "of the latency that more threads added"
                 : "of what the unit's did at its limit",
        flat && waiting ? ", and more threads gave no more" : "", describe_experiments(trial));
}
