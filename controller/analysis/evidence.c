#include "controller/analysis/evidence.h"

#include <stdlib.h>

#include "controller/analysis/delay.h"
#include "controller/analysis/figures.h"
#include "controller/analysis/machine.h"
#include "controller/analysis/series.h"
#include "controller/analysis/work.h"

/* A sign is only held against a threshold, for which half of the window is enough. */
#define LEAST_COVERAGE 0.5
/* A virtual link can carry more than the speed that it claims, which then says nothing. */
#define MOST_CREDIBLE_LINK_USE 1.05
/* More threads show where the queue forms only if they made operations clearly slower. */
#define LEAST_LATENCY_GROWTH 1.3

static const struct {
    enum resource resource;
    const char *name, *unit, *label;
} signs[SIGNS] = {
    [SIGN_CLIENT_THROTTLED] = {RESOURCE_CLIENT, "client_throttled", "share",
                               "Periods in which the load generators were throttled"},
    [SIGN_CLIENT_BUSY] = {RESOURCE_CLIENT, "client_cpu_busy", "share", "The client's CPUs busy"},
    [SIGN_CLIENT_CORES] = {RESOURCE_CLIENT, "client_cores", "cores",
                           "CPU used by the load generators"},
    [SIGN_CLIENT_CPU_WAIT] = {RESOURCE_CLIENT, "client_cpu_wait", "share",
                              "Latency spent by the load generators waiting for a CPU"},
    [SIGN_THROTTLED] = {RESOURCE_CPU, "throttled", "share",
                        "Periods in which the stores were throttled"},
    [SIGN_BUSY] = {RESOURCE_CPU, "cpu_busy", "share", "The platform's CPUs busy"},
    [SIGN_CORES] = {RESOURCE_CPU, "cores", "cores", "CPU used by the stores' processes"},
    [SIGN_BUSIEST_THREAD] = {RESOURCE_CPU, "busiest_thread", "cores",
                             "CPU used by a store's busiest thread"},
    [SIGN_BUSIEST_CORE] = {RESOURCE_CPU, "busiest_core", "share", "The platform's busiest CPU"},
    [SIGN_INTERRUPTS] = {RESOURCE_CPU, "interrupts", "share",
                         "Time in interrupts, on the CPU that had most"},
    [SIGN_LOOP_USE] = {RESOURCE_CPU, "loop_use", "share",
                       "The stores' CPU, of the cores that their event loops may use"},
    [SIGN_FABRIC_CORES] = {RESOURCE_CPU, "fabric_cores", "cores",
                           "CPU used on the platform's machine by initiators and targets"},
    [SIGN_CPU_WAIT] = {RESOURCE_CPU, "cpu_wait", "share",
                       "Latency spent by the stores waiting for a CPU"},
    [SIGN_CPU_PRESSURE] = {RESOURCE_CPU, "cpu_pressure", "share",
                           "Time in which some task waited for a CPU"},
    [SIGN_CPU_EXPERIMENT] = {RESOURCE_CPU, "cpu_experiment", "ratio",
                             "WOPS in the experiment with CPU, against WOPS without it"},
    [SIGN_EXPERIMENT_THROTTLED] = {RESOURCE_CPU, "experiment_throttled", "share",
                                   "Periods in which the store was throttled in that experiment"},
    [SIGN_MEMORY_PRESSURE] = {RESOURCE_MEMORY, "memory_pressure", "share",
                              "Time in which some task waited for memory"},
    [SIGN_MAJOR_FAULTS] = {RESOURCE_MEMORY, "major_faults", "1/s", "Major page faults"},
    [SIGN_LINK_USE] = {RESOURCE_NETWORK, "link_use", "share", "Link use, of its speed"},
    [SIGN_LINK_QUEUED] = {RESOURCE_NETWORK, "link_queued", "share",
                          "Time in which packets waited to leave a link"},
    [SIGN_OUTSIDE_STORE] = {RESOURCE_NETWORK, "outside_store", "share",
                            "Latency spent between generator and store"},
    [SIGN_QUEUED_OUTSIDE] =
        {RESOURCE_NETWORK, "queued_outside", "share",
         "Of the latency that more threads added, that between generator and store"},
    [SIGN_MEDIUM_WAIT] = {RESOURCE_MEDIUM, "medium_wait", "share",
                          "Latency spent waiting on the medium"},
    [SIGN_QUEUED_AT_MEDIUM] =
        {RESOURCE_MEDIUM, "queued_at_medium", "share",
         "Of the latency that more threads added, that waiting on the medium"},
    [SIGN_WOPS_GROWTH] = {RESOURCE_MEDIUM, "wops_growth", "ratio",
                          "WOPS with the most threads, against about half as many"},
    [SIGN_WAIT_GROWTH] = {RESOURCE_MEDIUM, "wait_growth", "ratio",
                          "An operation's wait on the medium, over the same step"},
    [SIGN_MEDIA_LOAD] = {RESOURCE_MEDIUM, "media_load", "ratio",
                         "What each medium did, against the unit's"},
    [SIGN_MEDIUM_EXPERIMENT] = {RESOURCE_MEDIUM, "medium_experiment", "ratio",
                                "WOPS with extra I/O on the medium, against WOPS without it"},
    [SIGN_EXTRA_IO_TAKEN] = {RESOURCE_MEDIUM, "extra_io_taken", "share",
                             "Of that extra I/O, what the medium took"},
    [SIGN_STORE_IO_PRESSURE] = {RESOURCE_MEDIUM, "store_io_pressure", "share",
                                "Time in which some task of the stores waited for I/O"},
    [SIGN_IO_PRESSURE] = {RESOURCE_MEDIUM, "io_pressure", "share",
                          "Time in which some task of the machine waited for I/O"},
    [SIGN_QUEUE_DEPTH] = {RESOURCE_MEDIUM, "queue_depth", "count", "Mean queue depth of a device"},
    [SIGN_DEVICE_BUSY] = {RESOURCE_MEDIUM, "device_busy", "share",
                          "Device busy time, which does not show saturation"},
    [SIGN_ENGINE_WAIT] = {RESOURCE_ENGINE, "engine_wait", "share",
                          "Latency spent in write stalls and in writing the log"},
    [SIGN_SLOTS_USED] = {RESOURCE_SLOTS, "slots_used", "share", "Slots in use"},
    [SIGN_MEDIA_GROWTH] = {RESOURCE_SLOTS, "media_growth", "ratio",
                           "What each of the last media added, against the first"},
};

const char *resource_name(enum resource resource) {
    static const char *const names[] = {"unknown", "client", "cpu",   "memory",
                                        "network", "medium", "slots", "engine"};
    return names[resource];
}

/* One point's window, on one agent. */
struct scene {
    struct analysis *analysis;
    const struct point *point;
    const char *agent;
};

static double mean_of(struct scene scene, const struct stored_series *series) {
    struct mean mean = series_window(scene.analysis, series, scene.point->stored->window);
    return mean.coverage >= LEAST_COVERAGE ? mean.value : NAN;
}

static double sampled(struct scene scene, const char *kind, const char *name, const char *figure) {
    return name ? mean_of(scene,
                          series_find(scene.analysis, scene.agent, "%s/%s/%s", kind, name, figure))
                : NAN;
}

static double throttled_share(struct scene scene, const char *cgroup) {
    double periods = sampled(scene, "cgroup", cgroup, "periods");
    /* Without a quota the kernel counts no periods. */
    return periods == 0 ? 0 : sampled(scene, "cgroup", cgroup, "throttled_periods") / periods;
}

static double busy_share(struct scene scene) {
    struct span window = scene.point->stored->window;
    double share;
    machine_busy(scene.analysis, scene.agent, &window, 1, series_silence_ns(window), &share);
    return share;
}

static double link_use(struct scene scene, const char *link) {
    double bytes =
        fmax(sampled(scene, "link", link, "rx_bytes"), sampled(scene, "link", link, "tx_bytes"));
    double use = quotient(8 * bytes, sampled(scene, "link", link, "speed"));
    return use <= MOST_CREDIBLE_LINK_USE ? use : NAN;
}

static double link_queued(struct scene scene, const char *link) {
    return sampled(scene, "link", link, "queued");
}

typedef double link_figure(struct scene scene, const char *link);

static double fullest_of_agent(struct scene scene, link_figure *figure) {
    double most = NAN;
    for (const struct stored_series *series = NULL;
         (series = series_next(scene.analysis, scene.agent, "link/", "/tx_bytes", series));) {
        AUTO_FREE char *link = series_subject(series);
        most = fmax(most, figure(scene, link));
    }
    return most;
}

/* Which links carry a fabric is not recorded, so there every link is suspect. */
static double fullest(struct scene store, link_figure *figure) {
    const struct sweep_record *sweep = &store.point->sweep->record;
    struct scene target = {store.analysis, store.point, sweep->target};
    return sweep->target ? fmax(fullest_of_agent(store, figure), fullest_of_agent(target, figure))
                         : figure(store, sweep->link);
}

static double device_mean(struct scene scene, const char *figure) {
    double sum = 0, devices = 0;
    for (unsigned i = 0; i < scene.point->stored->record.media; i++) {
        if (!work_device_repeats(scene.point, i)) {
            sum += sampled(scene, "disk", work_device(scene.point, i), figure);
            devices++;
        }
    }
    return quotient(sum, devices);
}

/* The initiators share the stores' cgroup. */
static double fabric_cores(struct scene store) {
    const struct point *point = store.point;
    const struct sweep_record *sweep = &point->sweep->record;
    struct scene target = {store.analysis, point, sweep->target};
    double cores = sampled(store, "cgroup", point->stored->record.cgroup, "cpu") -
                   point->work.counters[STORE_PROCESS_CPU_S] / point->work.seconds;
    if (machine_shares_cpus(store.analysis, sweep->agent, sweep->target))
        cores += sampled(target, "cgroup", "target", "cpu");
    return cores < 0 ? 0 : cores;
}

/* The client that had least CPU to spare, of those that had work. */
static void sample_clients(struct analysis *analysis, const struct point *point, double *found) {
    const struct sweep_record *sweep = &point->sweep->record;
    const json_t *names = json_object_get(sweep->details, "clients");
    found[SIGN_CLIENT_THROTTLED] = found[SIGN_CLIENT_BUSY] = NAN;
    bool unseen = false;
    for (size_t i = 0; i < evidence_clients(sweep, point->stored->record.media); i++) {
        struct scene client = {analysis, point,
                               i ? json_string_value(json_array_get(names, i)) : sweep->client};
        double throttled = throttled_share(client, point->stored->record.client_cgroup);
        found[SIGN_CLIENT_THROTTLED] = fmax(found[SIGN_CLIENT_THROTTLED], throttled);
        double busy = busy_share(client);
        found[SIGN_CLIENT_BUSY] = fmax(found[SIGN_CLIENT_BUSY], busy);
        unseen |= isnan(busy);
    }
    if (unseen && found[SIGN_CLIENT_BUSY] < NEARLY_ALL)
        found[SIGN_CLIENT_BUSY] = NAN;
}

size_t evidence_clients(const struct sweep_record *sweep, unsigned media) {
    size_t listed = json_array_size(json_object_get(sweep->details, "clients"));
    return listed && media ? (listed < media ? listed : media) : 1;
}

/* Without a figure of the stores' own, the machine's counts unless their cgroup shows that it lost
 * no page which it needed again. */
static double memory_pressure(struct scene store, const char *cgroup) {
    double own = sampled(store, "cgroup", cgroup, "memory_pressure");
    if (!isnan(own) || sampled(store, "cgroup", cgroup, "refaults") == 0)
        return own;
    return sampled(store, "pressure", "memory", "some");
}

static double busiest_cpu(struct scene scene, const char *figure, bool own_only) {
    double most = NAN;
    for (const struct stored_series *series = NULL;
         (series = series_next(scene.analysis, scene.agent, "cpu/", "/total", series));) {
        AUTO_FREE char *cpu = series_subject(series);
        if (!own_only || machine_may_use(scene.analysis, scene.agent, strtol(cpu, NULL, 10)))
            most = fmax(most, share_of(sampled(scene, "cpu", cpu, figure), mean_of(scene, series)));
    }
    return most;
}

/* The agent of an outside server is its client, and shows nothing of the server's machine. */
static void sample_point(struct analysis *analysis, const struct point *point, double *found) {
    const struct sweep_record *sweep = &point->sweep->record;
    const char *cgroup = point->stored->record.cgroup;
    struct scene store = {analysis, point, sweep->agent};
    sample_clients(analysis, point, found);
    found[SIGN_LINK_USE] = fullest(store, link_use);
    found[SIGN_LINK_QUEUED] = fullest(store, link_queued);
    if (sweep_is_outside_server(point->sweep))
        return;
    found[SIGN_THROTTLED] = throttled_share(store, cgroup);
    found[SIGN_BUSY] = busy_share(store);
    found[SIGN_BUSIEST_CORE] = busiest_cpu(store, "busy", true);
    found[SIGN_INTERRUPTS] = busiest_cpu(store, "interrupts", false);
    found[SIGN_FABRIC_CORES] = sweep->target ? fabric_cores(store) : NAN;
    found[SIGN_CPU_PRESSURE] = sampled(store, "pressure", "cpu", "some");
    found[SIGN_MEMORY_PRESSURE] = memory_pressure(store, cgroup);
    found[SIGN_MAJOR_FAULTS] = sampled(store, "cgroup", cgroup, "major_faults");
    found[SIGN_STORE_IO_PRESSURE] = sampled(store, "cgroup", cgroup, "io_pressure");
    found[SIGN_IO_PRESSURE] = sampled(store, "pressure", "io", "some");
    found[SIGN_QUEUE_DEPTH] = device_mean(store, "weighted");
    found[SIGN_DEVICE_BUSY] = device_mean(store, "busy");
}

/* The mean over the repeats in which each sign was sampled. */
static void gather_sampled(struct analysis *analysis, struct outcome *outcome) {
    double sums[SIGNS] = {0}, counts[SIGNS] = {0};
    for (size_t i = 0; i < outcome->repeats; i++) {
        double found[SIGNS];
        for (int sign = 0; sign < SIGNS; sign++)
            found[sign] = NAN;
        sample_point(analysis, outcome->peak[i], found);
        for (int sign = 0; sign < SIGNS; sign++) {
            sums[sign] += isfinite(found[sign]) ? found[sign] : 0;
            counts[sign] += isfinite(found[sign]);
        }
    }
    for (int sign = 0; sign < SIGNS; sign++)
        outcome->signs[sign] = quotient(sums[sign], counts[sign]);
}

static struct delay delay_in(const struct outcome *outcome, const struct work *work) {
    return delay_of(work, outcome->sweep->record.client);
}

static void gather_counted(struct outcome *outcome) {
    const struct work *work = &outcome->work;
    struct delay shares = delay_shares(delay_in(outcome, work));
    outcome->signs[SIGN_CORES] = work->counters[STORE_PROCESS_CPU_S] / work->seconds;
    outcome->signs[SIGN_BUSIEST_THREAD] =
        quotient(work->counters[STORE_BUSIEST_THREAD_S], work->seconds * outcome->media);
    outcome->signs[SIGN_ENGINE_WAIT] = share_of(
        work->counters[STORE_STALL_S] +
            (sweep_has_hash_engine(outcome->sweep) ? 0 : work->counters[STORE_SYNC_WAIT_S]),
        work->latency_s);
    outcome->signs[SIGN_LOOP_USE] =
        share_of(outcome->signs[SIGN_CORES], work->counters[STORE_EVENT_LOOPS]);
    outcome->signs[SIGN_MEDIUM_WAIT] = shares.medium;
    outcome->signs[SIGN_OUTSIDE_STORE] = shares.outside;
    outcome->signs[SIGN_CPU_WAIT] = shares.store_cpu;
    outcome->signs[SIGN_CLIENT_CPU_WAIT] = shares.client_cpu;
    if (outcome->sweep->record.client)
        outcome->signs[SIGN_CLIENT_CORES] = work->counters[GENERATOR_CPU_S] / work->seconds;
}

static void gather_thread_growth(struct outcome *outcome) {
    const struct point *most = outcome->ladder[outcome->ladder_count - 1];
    size_t at = outcome->ladder_count - 2;
    while (at > 0 && outcome->ladder[at]->stored->record.threads > most->stored->record.threads / 2)
        at--;
    const struct point *fewer = outcome->ladder[at];
    struct delay before = delay_in(outcome, &fewer->work), after = delay_in(outcome, &most->work);
    outcome->signs[SIGN_WOPS_GROWTH] =
        quotient(most->stored->steady.mean, fewer->stored->steady.mean);
    outcome->signs[SIGN_WAIT_GROWTH] = quotient(after.medium, before.medium);
    if (after.latency >= before.latency * LEAST_LATENCY_GROWTH) {
        struct delay shares = delay_shares(delay_added(before, after));
        outcome->signs[SIGN_QUEUED_AT_MEDIUM] = shares.medium;
        outcome->signs[SIGN_QUEUED_OUTSIDE] = shares.outside;
    }
}

static void gather_experiments(struct analysis *analysis, struct outcome *outcome) {
    const struct point *probe = outcome->cpu_experiment.point;
    struct scene store = {analysis, probe, outcome->sweep->record.agent};
    if (probe) {
        outcome->signs[SIGN_CPU_EXPERIMENT] = 1 + outcome->cpu_experiment.change;
        outcome->signs[SIGN_EXPERIMENT_THROTTLED] =
            throttled_share(store, probe->stored->record.cgroup);
    }
    if (outcome->medium_experiment.point) {
        outcome->signs[SIGN_MEDIUM_EXPERIMENT] = 1 + outcome->medium_experiment.change;
        outcome->signs[SIGN_EXTRA_IO_TAKEN] = outcome->medium_experiment.taken;
    }
}

static double uncached_blocks_per_s(const struct work *work) {
    return work->counters[STORE_BLOCKS_ASKED] * (1 - work_cache_share(work)) / work->seconds;
}

/* With caches on, only the reads that pass them load a medium. An operation of another engine
 * is another amount of work for it. */
static double media_load(const struct outcome *outcome, const struct outcome *unit) {
    if (sweep_is_outside_server(outcome->sweep) ||
        (unit && sweep_has_hash_engine(outcome->sweep) != sweep_has_hash_engine(unit->sweep)))
        return NAN;
    double load = figures_mbwus(outcome, unit).value;
    if (unit && !outcome->sweep->record.caching_off)
        load = quotient(uncached_blocks_per_s(&outcome->work), uncached_blocks_per_s(&unit->work));
    return quotient(load, outcome->media);
}

static void gather_media_growth(struct outcome *outcome) {
    const struct stored_point *first = outcome->curve[0]->stored;
    const struct stored_point *before = outcome->curve[outcome->curve_count - 2]->stored;
    const struct stored_point *last = outcome->curve[outcome->curve_count - 1]->stored;
    double added =
        (last->steady.mean - before->steady.mean) / (last->record.media - before->record.media);
    outcome->signs[SIGN_MEDIA_GROWTH] =
        quotient(added, quotient(first->steady.mean, first->record.media));
}

void evidence_gather(struct analysis *analysis, struct outcome *outcome) {
    gather_sampled(analysis, outcome);
    if (analysis->imported)
        return;
    gather_counted(outcome);
    if (outcome->ladder_count > 1)
        gather_thread_growth(outcome);
    if (outcome->curve_count > 1)
        gather_media_growth(outcome);
    gather_experiments(analysis, outcome);
    if (sweep_is_unit(outcome->sweep))
        return;
    outcome->signs[SIGN_MEDIA_LOAD] = media_load(outcome, analysis->unit);
    outcome->signs[SIGN_SLOTS_USED] = quotient(outcome->media, outcome->sweep->record.slots);
}

json_t *evidence_describe(const struct outcome *outcome) {
    json_t *list = json_array();
    for (int sign = 0; sign < SIGNS; sign++) {
        if (!isfinite(outcome->signs[sign]))
            continue;
        json_t *item = append_object(list);
        put_text(item, "resource", resource_name(signs[sign].resource));
        put_text(item, "name", signs[sign].name);
        put_text(item, "label", signs[sign].label);
        put_number(item, "value", outcome->signs[sign]);
        put_text(item, "unit", signs[sign].unit);
        put(item, "limiting", json_boolean(outcome->limiting[sign]));
    }
    return list;
}
