/* Rules are tried in order, and the first that applies gives the verdict. The order matters: a
 * starved process looks slow at whatever it was doing, be that a file read or a reply. So a lack of
 * CPU is looked for first, and where the time went is trusted only after that.
 *
 * The slowest step of an operation need not be the limit: a long round trip can carry any number of
 * requests. The limit is where the queue forms, so what counts most is where the time went that
 * more threads added. Where the sweep does not show that, the time at the peak stands in. */
#include "controller/analysis/bottleneck.h"

#include "controller/analysis/machine.h"
#include "controller/analysis/trial.h"

#define MEMORY_PRESSURE 0.25
#define FAULTS_PER_OPERATION 0.1
#define LINK_FULL 0.85       /* framing takes the rest */
#define MOST_MEDIA_LOAD 1.15 /* a medium that does more is not like the unit's */

bool trial_verdict(const struct trial *trial, enum resource resource, enum sign sign,
                   const char *format, ...) {
    va_list args;
    va_start(args, format);
    trial->outcome->bottleneck_text = arena_own(&trial->analysis->arena, xvasprintf(format, args));
    va_end(args);
    trial->outcome->bottleneck = resource;
    trial->outcome->limiting[sign] = resource != RESOURCE_UNKNOWN;
    return true;
}

static bool memory_short(const struct trial *trial) {
    if (trial->media_full)
        return false;
    if (trial->signs[SIGN_MEMORY_PRESSURE] >= MEMORY_PRESSURE)
        return trial_verdict(trial, RESOURCE_MEMORY, SIGN_MEMORY_PRESSURE,
                             "Tasks waited for memory %.0f %% of the time.",
                             trial_percent(trial, SIGN_MEMORY_PRESSURE));
    double faults = quotient(trial->signs[SIGN_MAJOR_FAULTS], trial->outcome->wops.value);
    return faults >= FAULTS_PER_OPERATION &&
           trial_verdict(trial, RESOURCE_MEMORY, SIGN_MAJOR_FAULTS,
                         "The stores had %.2f major page faults for each operation.", faults);
}

static bool link_full(const struct trial *trial) {
    bool queued = trial->signs[SIGN_LINK_QUEUED] >= LINK_FULL;
    trial->outcome->limiting[SIGN_LINK_QUEUED] = queued;
    if (trial->signs[SIGN_LINK_USE] >= LINK_FULL)
        return trial_verdict(trial, RESOURCE_NETWORK, SIGN_LINK_USE,
                             "A link ran at %.0f %% of its speed.",
                             trial_percent(trial, SIGN_LINK_USE));
    return queued && trial_verdict(trial, RESOURCE_NETWORK, SIGN_LINK_QUEUED,
                                   "Packets were waiting to leave a link %.0f %% of the time.",
                                   trial_percent(trial, SIGN_LINK_QUEUED));
}

static bool still_rising(const struct trial *trial) {
    return trial->outcome->threads_rising && !trial->media_full &&
           trial_verdict(trial, RESOURCE_UNKNOWN, SIGN_WOPS_GROWTH,
                         "WOPS was still rising with threads, so nothing had reached its limit.");
}

/* A slow hop on the way shows in no figure of the platform's own link. */
static bool time_outside_store(const struct trial *trial) {
    bool most_outside = trial->signs[SIGN_OUTSIDE_STORE] > MOST;
    if (trial->signs[SIGN_QUEUED_OUTSIDE] > MOST && !(trial->signs[SIGN_MEDIUM_WAIT] > MOST)) {
        trial->outcome->limiting[SIGN_OUTSIDE_STORE] = most_outside;
        return trial_verdict(trial, RESOURCE_NETWORK, SIGN_QUEUED_OUTSIDE,
                             "More threads only queued between generator and store: %.0f %% of the "
                             "latency that they added was spent there, not waiting for a CPU.",
                             trial_percent(trial, SIGN_QUEUED_OUTSIDE));
    }
    return most_outside && !trial->media_full && !trial_queue_at_medium(trial) &&
           trial_verdict(trial, RESOURCE_NETWORK, SIGN_OUTSIDE_STORE,
                         "Operations spent %.0f %% of their time between generator and store, "
                         "though neither side lacked CPU.",
                         trial_percent(trial, SIGN_OUTSIDE_STORE));
}

void bottleneck_judge(struct analysis *analysis, struct outcome *outcome) {
    static bool (*const rules[])(const struct trial *) = {rule_throttled,
                                                          rule_cpus_full,
                                                          rule_loops_full,
                                                          rule_interrupts_full,
                                                          rule_experiment_failed,
                                                          memory_short,
                                                          link_full,
                                                          still_rising,
                                                          rule_cpus_unseen,
                                                          rule_thread_full,
                                                          time_outside_store,
                                                          rule_medium_had_room,
                                                          rule_fabric_in_the_way,
                                                          rule_store_stalls,
                                                          rule_reads_from_cache,
                                                          rule_media_limit};
    const struct sweep_record *sweep = &outcome->sweep->record;
    double load = outcome->signs[SIGN_MEDIA_LOAD];
    struct trial trial = {.analysis = analysis,
                          .outcome = outcome,
                          .sweep = sweep,
                          .signs = outcome->signs,
                          .media_full = load >= NEARLY_ALL && load <= MOST_MEDIA_LOAD &&
                                        analysis->unit->bottleneck == RESOURCE_MEDIUM,
                          .shared_cpus =
                              machine_shares_cpus(analysis, sweep->agent, sweep->client)};
    outcome->bottleneck_text = analysis->imported
                                   ? "Imported measurements carry no evidence of a bottleneck."
                                   : "No resource showed that it was at its limit.";
    for (size_t i = 0; !analysis->imported && i < COUNT_OF(rules); i++)
        if (rules[i](&trial))
            return;
}
