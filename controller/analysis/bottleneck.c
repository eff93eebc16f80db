/* Rules are tried in order, and the first that applies gives the verdict. The order matters: a
 * starved process looks slow at whatever it was doing, be that a file read or a reply. So a lack of
 * CPU is looked for first, and where the time went is trusted only after that. */
#include "controller/analysis/bottleneck.h"

#include "common/buffer.h"
#include "controller/analysis/machine.h"
#include "controller/analysis/work.h"

#define NEARLY_ALL 0.9
#define LEAST_OWN_SHARE_OF_CPUS 0.25
#define MEMORY_PRESSURE 0.25
#define FAULTS_PER_OPERATION 0.1
#define LINK_FULL 0.85 /* framing takes the rest */

struct trial {
    struct analysis *analysis;
    struct outcome *outcome;
    const struct sweep_record *sweep;
    const double *signs;
    /* Each medium gives about what it gave as the unit, so nothing else can be holding it back.
     * This overrules signs that have innocent causes too. */
    bool media_full;
    bool shared_cpus; /* by the client and the platform */
};

PRINTF_LIKE(4, 5)
static bool verdict(const struct trial *trial, enum resource resource, enum sign sign,
                    const char *format, ...) {
    va_list args;
    va_start(args, format);
    trial->outcome->bottleneck_text = arena_own(&trial->analysis->arena, xvasprintf(format, args));
    va_end(args);
    trial->outcome->bottleneck = resource;
    trial->outcome->limiting[sign] = resource != RESOURCE_UNKNOWN;
    return true;
}

static double percent(const struct trial *trial, enum sign sign) {
    return 100 * trial->signs[sign];
}

static bool throttled(const struct trial *trial) {
    if (trial->signs[SIGN_CLIENT_THROTTLED] > MOST)
        return verdict(
            trial, RESOURCE_CLIENT, SIGN_CLIENT_THROTTLED,
            "The load generators ran out of CPU time in %.0f %% of the scheduler's periods.",
            percent(trial, SIGN_CLIENT_THROTTLED));
    return trial->signs[SIGN_THROTTLED] > MOST &&
           verdict(trial, RESOURCE_CPU, SIGN_THROTTLED,
                   "The stores ran out of CPU time in %.0f %% of the scheduler's periods.",
                   percent(trial, SIGN_THROTTLED));
}

/* Busy CPUs limit a run that wants much of them. The scheduler lets one that wants little go first,
 * however busy other programs keep the machine. */
static bool lacks_cpus(const struct trial *trial, const char *agent, double busy, double cores) {
    double own = cores / machine_cpus(trial->analysis, agent);
    if (own >= NEARLY_ALL)
        return true;
    if (!(busy >= NEARLY_ALL))
        return false;
    if (own < MOST)
        say(trial->outcome->notes,
            "The CPUs of %s were %.0f %% busy, but this run's processes took only %.0f %% of them. "
            "Other programs may have disturbed it: measure on an otherwise idle machine.",
            agent, 100 * busy, 100 * own);
    return !(own < (trial->media_full ? MOST : LEAST_OWN_SHARE_OF_CPUS));
}

static bool blame_cpus(const struct trial *trial, bool client) {
    enum sign cores = client ? SIGN_CLIENT_CORES : SIGN_CORES;
    enum sign busy = client ? SIGN_CLIENT_BUSY : SIGN_BUSY;
    CLEANUP(buffer_release) struct buffer text = {0};
    buffer_printf(&text, "The %s had no CPU to spare", client ? "client" : "platform");
    if (isfinite(trial->signs[busy]))
        buffer_printf(&text, " (%.0f %% busy)", percent(trial, busy));
    if (isfinite(trial->signs[cores]))
        buffer_printf(&text, ", and the %s took %.2f cores", client ? "load generators" : "stores",
                      trial->signs[cores]);
    if (trial->shared_cpus)
        buffer_printf(&text, ". They share those CPUs with the %s, which took less",
                      client ? "stores" : "load generators");
    trial->outcome->limiting[cores] = true;
    return verdict(trial, client ? RESOURCE_CLIENT : RESOURCE_CPU, busy, "%s.", buffer_text(&text));
}

static bool cpus_full(const struct trial *trial) {
    const struct sweep_record *sweep = trial->sweep;
    double stores = trial->signs[SIGN_CORES], generators = trial->signs[SIGN_CLIENT_CORES];
    if (trial->shared_cpus)
        return lacks_cpus(trial, sweep->agent, trial->signs[SIGN_BUSY], stores + generators) &&
               blame_cpus(trial, generators > stores);
    if (lacks_cpus(trial, sweep->client, trial->signs[SIGN_CLIENT_BUSY], generators))
        return blame_cpus(trial, true);
    return lacks_cpus(trial, sweep->agent, trial->signs[SIGN_BUSY], stores) &&
           blame_cpus(trial, false);
}

static bool experiment_failed(const struct trial *trial) {
    const struct cpu_experiment *experiment = &trial->outcome->experiment;
    return experiment->point && !experiment->holds && experiment->change < 0 &&
           verdict(trial, RESOURCE_CPU, SIGN_CPU_EXPERIMENT,
                   "WOPS fell by %.0f %% when CPU was taken away.", -100 * experiment->change);
}

static bool memory_short(const struct trial *trial) {
    if (trial->media_full)
        return false;
    if (trial->signs[SIGN_MEMORY_PRESSURE] >= MEMORY_PRESSURE)
        return verdict(trial, RESOURCE_MEMORY, SIGN_MEMORY_PRESSURE,
                       "Tasks waited for memory %.0f %% of the time.",
                       percent(trial, SIGN_MEMORY_PRESSURE));
    double faults = quotient(trial->signs[SIGN_MAJOR_FAULTS], trial->outcome->wops.value);
    return faults >= FAULTS_PER_OPERATION &&
           verdict(trial, RESOURCE_MEMORY, SIGN_MAJOR_FAULTS,
                   "The stores had %.2f major page faults for each operation.", faults);
}

static bool link_full(const struct trial *trial) {
    return trial->signs[SIGN_LINK_USE] >= LINK_FULL &&
           verdict(trial, RESOURCE_NETWORK, SIGN_LINK_USE, "A link ran at %.0f %% of its speed.",
                   percent(trial, SIGN_LINK_USE));
}

static bool still_rising(const struct trial *trial) {
    return trial->outcome->threads_rising && !trial->media_full &&
           verdict(trial, RESOURCE_UNKNOWN, SIGN_WOPS_GROWTH,
                   "WOPS was still rising with threads, so nothing had reached its limit.");
}

static bool cpus_unseen(const struct trial *trial) {
    bool seen = isfinite(trial->signs[SIGN_BUSY]) &&
                (!trial->sweep->client || isfinite(trial->signs[SIGN_CLIENT_BUSY]));
    return !seen && !trial->media_full && !trial->outcome->experiment.holds &&
           verdict(trial, RESOURCE_UNKNOWN, SIGN_BUSY,
                   "There are no CPU samples from the peak, so a lack of CPU cannot be ruled out.");
}

/* A shaped link, or a slow hop further on, is far below the speed that the interface reports. */
static bool time_outside_store(const struct trial *trial) {
    return trial->signs[SIGN_OUTSIDE_STORE] > MOST && !trial->media_full &&
           verdict(trial, RESOURCE_NETWORK, SIGN_OUTSIDE_STORE,
                   "Operations spent %.0f %% of their time outside the store, though neither side "
                   "lacked CPU.",
                   percent(trial, SIGN_OUTSIDE_STORE));
}

static bool media_limit(const struct trial *trial) {
    struct outcome *outcome = trial->outcome;
    bool waiting = trial->signs[SIGN_MEDIUM_WAIT] > MOST;
    if (!waiting || work_memory_medium(outcome->peak[0]))
        return false;
    bool flat = outcome->ladder_count > 1 && !outcome->threads_rising;
    outcome->limiting[SIGN_WOPS_GROWTH] = outcome->limiting[SIGN_WAIT_GROWTH] = flat;
    outcome->limiting[SIGN_MBWUS_PER_MEDIUM] = trial->media_full;
    outcome->limiting[SIGN_CPU_EXPERIMENT] = outcome->experiment.holds;
    bool exhausted =
        outcome->media > 1 && outcome->media_rising && trial->signs[SIGN_SLOTS_USED] >= 1;
    outcome->limiting[SIGN_SLOTS_USED] = outcome->limiting[SIGN_MEDIA_GROWTH] = exhausted;
    return verdict(trial, exhausted ? RESOURCE_SLOTS : RESOURCE_MEDIUM, SIGN_MEDIUM_WAIT,
                   "%sThe store spent %.0f %% of its time waiting on the medium%s.%s",
                   exhausted ? "WOPS was still rising when the slots ran out. " : "",
                   percent(trial, SIGN_MEDIUM_WAIT), flat ? ", and more threads gave no more" : "",
                   outcome->experiment.holds ? " WOPS held when CPU was taken away." : "");
}

void bottleneck_judge(struct analysis *analysis, struct outcome *outcome) {
    static bool (*const rules[])(const struct trial *) = {
        throttled,    cpus_full,   experiment_failed,  memory_short, link_full,
        still_rising, cpus_unseen, time_outside_store, media_limit};
    const struct sweep_record *sweep = &outcome->sweep->record;
    struct trial trial = {
        .analysis = analysis,
        .outcome = outcome,
        .sweep = sweep,
        .signs = outcome->signs,
        .media_full = sweep->caching_off && outcome->signs[SIGN_MBWUS_PER_MEDIUM] >= NEARLY_ALL &&
                      analysis->unit && analysis->unit->bottleneck == RESOURCE_MEDIUM,
        .shared_cpus = machine_shares_cpus(analysis, sweep->agent, sweep->client)};
    outcome->bottleneck_text = analysis->imported
                                   ? "Imported measurements carry no evidence of a bottleneck."
                                   : "No resource showed that it was at its limit.";
    for (size_t i = 0; !analysis->imported && i < COUNT_OF(rules); i++)
        if (rules[i](&trial))
            return;
}
