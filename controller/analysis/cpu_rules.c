/* A run lacks CPU when a limit throttles it, when its CPUs are full, or when its threads queue for
 * one. That is the platform's limit only if the run itself uses those CPUs. If something else does,
 * the figure is too low for a reason that says nothing of the platform: the run is disturbed, and
 * no resource is blamed. */
#include "common/buffer.h"
#include "controller/analysis/evidence.h"
#include "controller/analysis/machine.h"
#include "controller/analysis/trial.h"

/* Of the CPU time used; the kernel's I/O threads take some of the rest. */
#define CLEARLY_OWN 0.75
#define NOTICEABLE 0.25
#define HARDLY_THROTTLED 0.1
#define INTERRUPTS_FULL 0.75

/* One machine's CPUs, and the run's processes on them. */
struct demand {
    const char *agent;
    bool client; /* the generators, rather than the stores, are the ones to blame */
    double busy, cores;
    double wait;         /* for a CPU, as a share of the latency */
    double busiest_core; /* NAN for a client of its own */
};

static bool generators_took_more(const struct trial *trial) {
    return trial->signs[SIGN_CLIENT_CORES] > trial->signs[SIGN_CORES];
}

bool rule_throttled(const struct trial *trial) {
    bool stores = trial->signs[SIGN_THROTTLED] > MOST;
    bool generators = trial->signs[SIGN_CLIENT_THROTTLED] > MOST;
    /* One limit above both, as a container's is, throttles both alike. */
    if (stores && generators && trial->shared_cpus)
        generators = generators_took_more(trial);
    enum sign sign = generators ? SIGN_CLIENT_THROTTLED : SIGN_THROTTLED;
    return (stores || generators) &&
           trial_verdict(trial, generators ? RESOURCE_CLIENT : RESOURCE_CPU, sign,
                         "The %s ran out of CPU time in %.0f %% of the scheduler's periods.",
                         generators ? "load generators" : "stores", trial_percent(trial, sign));
}

static bool blame(const struct trial *trial, struct demand demand) {
    enum sign cores = demand.client ? SIGN_CLIENT_CORES : SIGN_CORES;
    enum sign busy = demand.client ? SIGN_CLIENT_BUSY : SIGN_BUSY;
    enum sign wait = demand.client ? SIGN_CLIENT_CPU_WAIT : SIGN_CPU_WAIT;
    CLEANUP(buffer_release) struct buffer text = {0};
    buffer_printf(&text, "The %s had no CPU to spare", demand.client ? "client" : "platform");
    if (isfinite(demand.busy))
        buffer_printf(&text, " (%.0f %% busy)", 100 * demand.busy);
    if (isfinite(trial->signs[cores]))
        buffer_printf(&text, ", and the %s took %.2f cores",
                      demand.client ? "load generators" : "stores", trial->signs[cores]);
    if (trial->shared_cpus)
        buffer_printf(&text, ". They share those CPUs with the %s, which took less",
                      demand.client ? "stores" : "load generators");
    if (demand.wait >= NOTICEABLE)
        buffer_printf(&text, ". Operations spent %.0f %% of their time waiting for a CPU",
                      100 * fmin(demand.wait, 1));
    trial->outcome->limiting[cores] = true;
    trial->outcome->limiting[wait] = demand.wait >= NOTICEABLE;
    return trial_verdict(trial, demand.client ? RESOURCE_CLIENT : RESOURCE_CPU, busy, "%s.",
                         buffer_text(&text));
}

static bool judge_demand(const struct trial *trial, struct demand demand) {
    double own = demand.cores / machine_cpus(trial->analysis, demand.agent);
    double own_part = quotient(own, demand.busy);
    bool one_core_full = demand.busiest_core >= NEARLY_ALL && demand.wait >= NOTICEABLE;
    bool queueing = (demand.wait > MOST || one_core_full) && !trial->media_full;
    if (own >= NEARLY_ALL)
        return blame(trial, demand);
    if (!(demand.busy >= NEARLY_ALL) && !queueing)
        return false;
    if (isnan(own) && demand.busy >= NEARLY_ALL)
        return trial_verdict(trial, RESOURCE_UNKNOWN, SIGN_BUSY,
                             "The CPUs of %s were %.0f %% busy, but it is not known with what.",
                             demand.agent, 100 * demand.busy);
    if (!(own_part < CLEARLY_OWN))
        return blame(trial, demand);
    const char *share = arena_printf(
        &trial->analysis->arena,
        "The CPUs of %s were %.0f %% busy, but this run's processes took only %.0f %% of them.",
        demand.agent, 100 * demand.busy, 100 * own);
    /* The scheduler lets a run that wants little CPU go first, however busy the machine is. */
    bool unharmed = trial->media_full || (own < NOTICEABLE && !(demand.wait >= NOTICEABLE));
    if (unharmed || (own_part >= MOST && !(demand.wait < NOTICEABLE))) {
        say(trial->outcome->notes,
            "%s Other programs may have disturbed it: measure on an otherwise idle machine.",
            share);
        return !unharmed && blame(trial, demand);
    }
    trial->outcome->disturbed = true;
    return trial_verdict(trial, RESOURCE_UNKNOWN, SIGN_BUSY,
                         "%s Other work held it back, and hides what would have limited it.",
                         share);
}

bool rule_cpus_full(const struct trial *trial) {
    const double *signs = trial->signs;
    struct demand stores = {trial->sweep->agent,  false,
                            signs[SIGN_BUSY],     signs[SIGN_CORES],
                            signs[SIGN_CPU_WAIT], signs[SIGN_BUSIEST_CORE]};
    struct demand generators = {trial->sweep->client,        true,
                                signs[SIGN_CLIENT_BUSY],     signs[SIGN_CLIENT_CORES],
                                signs[SIGN_CLIENT_CPU_WAIT], NAN};
    stores.cores += fmax(signs[SIGN_FABRIC_CORES], 0);
    bool outside = sweep_is_outside_server(trial->outcome->sweep);
    if (!trial->shared_cpus || outside) {
        generators.cores /= (double)evidence_clients(trial->sweep, trial->outcome->media);
        return judge_demand(trial, generators) || (!outside && judge_demand(trial, stores));
    }
    stores.client = generators_took_more(trial);
    stores.cores += generators.cores;
    stores.wait += generators.wait;
    return judge_demand(trial, stores);
}

/* A request that waits for a full loop seems to wait for the medium or the network. */
bool rule_loops_full(const struct trial *trial) {
    return trial->sweep->client && trial->signs[SIGN_LOOP_USE] >= NEARLY_ALL &&
           trial_verdict(
               trial, RESOURCE_CPU, SIGN_LOOP_USE,
               "The stores took %.2f cores, which is %.0f %% of what their event loops may use.",
               trial->signs[SIGN_CORES], trial_percent(trial, SIGN_LOOP_USE));
}

/* One CPU can be the limit of a machine that has many more, and they then hide it in the mean. */
bool rule_interrupts_full(const struct trial *trial) {
    return trial->signs[SIGN_INTERRUPTS] >= INTERRUPTS_FULL && !trial->media_full &&
           trial_verdict(trial, RESOURCE_CPU, SIGN_INTERRUPTS,
                         "One CPU spent %.0f %% of its time in interrupts. Spread them over more.",
                         trial_percent(trial, SIGN_INTERRUPTS));
}

/* Where operations wait on the medium or in stalls, a busy thread is a background one, and the
 * later rules say whether it holds them up. */
bool rule_thread_full(const struct trial *trial) {
    return trial->signs[SIGN_BUSIEST_THREAD] >= NEARLY_ALL && !trial->media_full &&
           trial->signs[SIGN_MEDIUM_WAIT] <= MOST && !trial_queue_at_medium(trial) &&
           trial->outcome->medium_experiment.finding != FINDING_FULL &&
           trial_verdict(trial, RESOURCE_CPU, SIGN_BUSIEST_THREAD,
                         "One thread of the store took %.2f cores.",
                         trial->signs[SIGN_BUSIEST_THREAD]);
}

/* Records of format 1 did not alternate the experiment with plain rounds, so there a fall counts
 * against the CPU only if what was left of it ran short. */
static bool fell_for_another_reason(const struct trial *trial) {
    const struct point *probe = trial->outcome->cpu_experiment.point;
    double left =
        machine_cpus(trial->analysis, trial->sweep->agent) * (1 - probe->stored->record.cpu_taken);
    return probe->stored->record.window != WINDOW_SPELLS &&
           trial->signs[SIGN_EXPERIMENT_THROTTLED] < HARDLY_THROTTLED &&
           probe->work.counters[STORE_PROCESS_CPU_S] / probe->work.seconds < MOST * left;
}

/* While WOPS still rises with threads, anything that lengthens an operation lowers it. */
bool rule_experiment_failed(const struct trial *trial) {
    const struct experiment_result *experiment = &trial->outcome->cpu_experiment;
    if (experiment->finding != FINDING_FULL || trial->outcome->threads_rising)
        return false;
    bool disturbed = trial->outcome->disturbed = fell_for_another_reason(trial);
    return trial_verdict(
        trial, disturbed ? RESOURCE_UNKNOWN : RESOURCE_CPU, SIGN_CPU_EXPERIMENT,
        "WOPS fell by %.0f %% when a third of the store's CPU time was taken away%s.",
        -100 * experiment->change,
        disturbed ? ", though plenty was left, so something else changed" : "");
}

bool rule_cpus_unseen(const struct trial *trial) {
    bool seen = isfinite(trial->signs[SIGN_BUSY]) &&
                (!trial->sweep->client || isfinite(trial->signs[SIGN_CLIENT_BUSY]));
    return !seen && !trial->media_full && trial->outcome->cpu_experiment.finding != FINDING_SPARE &&
           trial_verdict(
               trial, RESOURCE_UNKNOWN, SIGN_BUSY,
               "There are no CPU samples from the peak, so a lack of CPU cannot be ruled out.");
}
