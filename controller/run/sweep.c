#include "controller/run/sweep.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "controller/plan/search.h"
#include "controller/run/point.h"

#define PROBE_SHARE (1.0 / 3)

struct sweep {
    struct run *run;
    const struct step *step;
    const struct measure *measure;
    bool open; /* nothing is touched until a point is missing from the records */
    struct stores stores;
};

struct peak {
    unsigned media, threads;
    double wops;
    uint64_t rate;
};

static bool make_ready(struct sweep *sweep, const struct point_record *point, struct error *err) {
    struct stores *stores = &sweep->stores;
    if (!sweep->open && !stores_open(sweep->run, sweep->step, stores, err))
        return false;
    sweep->open = true;
    bool always = sweep->measure->reload == RELOAD_ALWAYS;
    bool independent = point->purpose == POINT_CONFIRM && sweep->measure->repeats > 1;
    unsigned needed = point->purpose == POINT_SWEEP && !always ? sweep->step->slots : point->media;
    if ((always || independent || stores->loaded < point->media) &&
        !stores_load(stores, needed, point->repeat + independent, err))
        return false;
    return stores_start(stores, point->media, err);
}

static bool take_cpu(struct sweep *sweep, double share, double *taken, struct error *err) {
    Api__CpuShare request = API__CPU_SHARE__INIT;
    request.taken = share;
    const Api__CpuShare *reply = rig_ask(sweep->stores.stage.rig, "limits/take-cpu", &request.base,
                                         &api__cpu_share__descriptor, err);
    *taken = reply ? reply->taken : 0;
    return reply != NULL;
}

static struct point_record point_at(const struct sweep *sweep, enum point_purpose purpose,
                                    unsigned repeat, const struct peak *at) {
    const struct step *step = sweep->step;
    return (struct point_record){
        .platform = step->platform->name,
        .setup = step->name,
        .purpose = purpose,
        .repeat = repeat,
        .media = at->media,
        .threads = at->threads,
        .cpu_taken = NAN,
        .cgroup = step->platform->servers ? NULL : "store",
        .client_cgroup = step->setup == SETUP_INTEGRATED ? NULL : "client",
        .imported_watts = NAN,
        .rate = at->rate,
    };
}

/* Sets `at->wops`, from the records if they have the point. */
static bool measure(struct sweep *sweep, enum point_purpose purpose, unsigned repeat,
                    struct peak *at, struct error *err) {
    struct point_record point = point_at(sweep, purpose, repeat, at);
    if (!records_find_point(sweep->run->records, &point, &at->wops, err))
        return false;
    if (!isnan(at->wops))
        return true;
    if (!make_ready(sweep, &point, err))
        return false;
    point.reloaded = sweep->stores.fresh;
    if (purpose != POINT_CPU_PROBE)
        return point_measure(&sweep->stores, &point, &at->wops, err);
    double given_back;
    return take_cpu(sweep, PROBE_SHARE, &point.cpu_taken, err) &&
           (point.cpu_taken == 0 || point_measure(&sweep->stores, &point, &at->wops, err)) &&
           take_cpu(sweep, 0, &given_back, err);
}

static unsigned next_threads(const struct sweep *sweep, const struct search_point *tried,
                             size_t count, unsigned hint) {
    const struct counts *listed = &sweep->measure->threads;
    if (listed->count)
        return count < listed->count ? listed->values[count] : 0;
    return search_next_threads(tried, count, hint, (unsigned)sweep->measure->max_threads);
}

static bool sweep_threads(struct sweep *sweep, unsigned media, unsigned hint, struct peak *best,
                          struct error *err) {
    AUTO_FREE struct search_point *tried = NULL;
    size_t count = 0;
    struct peak at = {.media = media};
    *best = (struct peak){.wops = -1};
    while ((at.threads = next_threads(sweep, tried, count, hint))) {
        if (!measure(sweep, POINT_SWEEP, 0, &at, err))
            return false;
        *ARRAY_PUSH(tried, count) = (struct search_point){at.threads, at.wops};
        if (at.wops > best->wops)
            *best = at;
    }
    return true;
}

static bool sweep_media(struct sweep *sweep, struct peak *best, struct error *err) {
    AUTO_FREE struct search_point *tried = NULL;
    size_t count = 0;
    struct peak last = {.threads = sweep->run->threads_hint};
    *best = (struct peak){.wops = -1};
    for (unsigned media; (media = step_next_media(sweep->step, sweep->measure, tried, count));) {
        if (!sweep_threads(sweep, media, last.threads, &last, err))
            return false;
        *ARRAY_PUSH(tried, count) = (struct search_point){media, last.wops};
        if (last.wops > best->wops)
            *best = last;
    }
    return true;
}

/* Halves the range between no load and the peak. Latency counts from when each operation was due,
 * so a rate that the platform cannot keep up fails by its backlog. */
static bool search_rate(struct sweep *sweep, struct peak at, unsigned repeat, struct error *err) {
    const struct latency_limit *limit = &sweep->measure->latency_limit;
    double low = 0, high = at.wops;
    for (unsigned i = 0; limit->latency_ns && i < PLAN_RATE_POINTS && high - low >= 2; i++) {
        at.rate = (uint64_t)round((low + high) / 2);
        struct point_record point = point_at(sweep, POINT_RATE, repeat, &at);
        double latency_ns;
        if (!measure(sweep, POINT_RATE, repeat, &at, err) ||
            !records_find_intended(sweep->run->records, &point, limit->percentile, &latency_ns,
                                   err))
            return false;
        *(latency_ns <= (double)limit->latency_ns ? &low : &high) = (double)at.rate;
    }
    return true;
}

static bool measure_all(struct sweep *sweep, struct error *err) {
    struct peak best;
    unsigned repeats = (unsigned)sweep->measure->repeats;
    if (!sweep_media(sweep, &best, err))
        return false;
    for (unsigned repeat = 0; repeat < repeats; repeat++)
        if (!measure(sweep, POINT_CONFIRM, repeat, &best, err))
            return false;
    if (!sweep->step->unit)
        return search_rate(sweep, best, repeats - 1, err);
    sweep->run->threads_hint = best.threads;
    return measure(sweep, POINT_CPU_PROBE, repeats - 1, &best, err);
}

/* A store cannot tell a lost target from a broken drive. It, its generator or the initiator may
 * notice before the target's own agent does. */
static bool may_be_the_target(const char *failure) {
    return strstr(failure, strerror(EIO)) || strstr(failure, "the iSCSI target") ||
           strstr(failure, "no reply within") || strstr(failure, "finished no operation");
}

bool sweep_run(struct run *run, const struct step *step, struct error *err) {
    struct sweep sweep = {run, step, .measure = &run->campaign->measure};
    bool ok = measure_all(&sweep, err) && (!sweep.open || stores_close(&sweep.stores, err));
    if (!ok && step->setup == SETUP_DISAGGREGATED && may_be_the_target(err->message))
        error_fill(err, err->status, 0,
                   "%s. The medium is on the target %s; check that host, its "
                   "link and its drive",
                   err->message, run->survey->rigs[step->platform->target]->name);
    stores_release(&sweep.stores);
    return ok;
}
