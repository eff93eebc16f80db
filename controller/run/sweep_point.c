#include "controller/run/sweep_point.h"

#include <math.h>
#include <sys/param.h>

#include "common/units.h"
#include "controller/run/ageing.h"
#include "controller/run/window.h"

#define AMPLE_THREADS 16

unsigned sweep_ample_threads(const struct sweep *sweep) {
    const struct counts *listed = &sweep->measure->threads;
    if (listed->count)
        return listed->values[listed->count - 1];
    unsigned hint = sweep->run->threads_hint;
    return (unsigned)MIN(hint ? hint : AMPLE_THREADS, sweep->measure->max_threads);
}

static bool load_if_needed(struct sweep *sweep, const struct point_record *point,
                           struct error *err) {
    struct stores *stores = &sweep->stores;
    bool listed = point->purpose <= POINT_RATE;
    bool always = sweep->measure->reload == RELOAD_ALWAYS && listed;
    bool repeated = point->purpose == POINT_CONFIRM && sweep->measure->repeats > 1;
    bool afresh = always || (repeated && point->attempt == 0);
    bool checking = point->purpose == POINT_DRIVE_CHECK;
    bool sweeping = point->purpose == POINT_SWEEP && !always && !sweep->step->unit;
    if (!afresh && stores->loaded >= (checking ? sweep->step->slots : point->media))
        return true;
    return stores_load(stores, checking || sweeping ? sweep->step->slots : point->media,
                       point->repeat + repeated, err);
}

static bool make_ready(struct sweep *sweep, const struct point_record *point, struct error *err) {
    struct stores *stores = &sweep->stores;
    if (!sweep->open && !stores_open(sweep->run, sweep->step, stores, err))
        return false;
    sweep->open = true;
    if ((sweep->order && !stores_arrange(stores, sweep->order, err)) ||
        !load_if_needed(sweep, point, err) || !stores_start(stores, point->media, err))
        return false;
    /* Drives are checked only against each other, which needs no more than equal ages. */
    if (point->purpose == POINT_DRIVE_CHECK)
        return true;
    struct point_record ageing = *point;
    if (point->purpose == POINT_SWEEP)
        ageing.threads = MAX(point->threads, sweep_ample_threads(sweep));
    return ageing_run(stores, &ageing, err);
}

bool sweep_point(struct sweep *sweep, struct point_record *point, double expected_wops,
                 struct point_summary *summary, struct error *err) {
    const struct step *step = sweep->step;
    struct run *run = sweep->run;
    point->platform = step->platform->name;
    point->setup = step->name;
    point->cpu_taken = point->imported_watts = NAN;
    point->cgroup = step->platform->servers ? NULL : "store";
    point->client_cgroup = step->setup == SETUP_INTEGRATED ? NULL : "client";
    if (!records_find_point(run->records, point, summary, err))
        return false;
    if (!isnan(summary->wops))
        return true;
    if (!make_ready(sweep, point, err))
        return false;
    point->reloaded = sweep->stores.fresh;
    point->ageing = sweep->stores.age.id;
    sweep->stores.fresh = false;
    if (!window_measure(&sweep->stores, point, expected_wops, err) ||
        !records_find_point(run->records, point, summary, err))
        return false;
    AUTO_FREE char *words = point_describe(point);
    log_info("%s: %s: %s WOPS%s", run->progress.title, words,
             units_format(UNIT_NUMBER, round(summary->wops)).text,
             summary->steady ? "" : ", not steady");
    return true;
}
