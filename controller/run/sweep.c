#include "controller/run/sweep.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "controller/plan/search.h"
#include "controller/run/drive_check.h"
#include "controller/run/stage_records.h"
#include "controller/run/window.h"

/* The thread sweep at one number of media. */
struct peak {
    unsigned media, threads;
    double wops;
    unsigned first_threads; /* of its first point */
};

static struct point_record point_at(const struct peak *peak, enum point_purpose purpose,
                                    unsigned repeat) {
    return (struct point_record){
        .purpose = purpose, .repeat = repeat, .media = peak->media, .threads = peak->threads};
}

static unsigned next_threads(const struct sweep *sweep, const struct search_point *tried,
                             size_t count, unsigned hint) {
    const struct counts *listed = &sweep->measure->threads;
    if (!listed->count)
        return search_next_threads(tried, count, hint, (unsigned)sweep->measure->max_threads);
    if (count < listed->count)
        return listed->values[count];
    /* Only the unit must have a plateau, so a platform's points are repeated only if they rise. A
     * rise makes the unit invalid, so however steep it is, its two ends are measured twice. */
    bool unit = sweep->step->unit, rising = search_still_rising(tried, count);
    if (window_is_quick(sweep->measure) || !(unit || rising))
        return 0;
    if (unit && rising && count < listed->count + 2)
        return listed->values[count - 2];
    return search_next_listed(tried, count, listed->values, listed->count);
}

static unsigned count_attempts(const struct search_point *tried, size_t count, unsigned threads) {
    unsigned attempts = 0;
    for (size_t i = 0; i < count; i++)
        attempts += tried[i].count == threads;
    return attempts;
}

static bool sweep_threads(struct sweep *sweep, unsigned media, unsigned hint, struct peak *peak,
                          struct error *err) {
    AUTO_FREE struct search_point *tried = NULL;
    size_t count = 0;
    *peak = (struct peak){.media = media, .first_threads = next_threads(sweep, NULL, 0, hint)};
    for (unsigned threads; (threads = next_threads(sweep, tried, count, hint));) {
        struct point_record point = {.purpose = POINT_SWEEP,
                                     .media = media,
                                     .threads = threads,
                                     .attempt = count_attempts(tried, count, threads)};
        struct point_summary summary;
        if (!sweep_point(sweep, &point, NAN, &summary, err))
            return false;
        *ARRAY_PUSH(tried, count) = (struct search_point){threads, summary.wops, summary.error};
    }
    struct search_point best = search_best(tried, count);
    peak->threads = best.count;
    peak->wops = best.wops;
    return true;
}

static bool sweep_media(struct sweep *sweep, struct peak *best, struct error *err) {
    const struct step *step = sweep->step;
    if (step->unit)
        return sweep_threads(sweep, 1, 0, best, err);
    AUTO_FREE struct search_point *tried = NULL;
    size_t count = 0;
    struct peak last = {.threads = sweep->run->threads_hint};
    unsigned least = stage_least_media(sweep->run, step);
    *best = (struct peak){.wops = -1};
    for (unsigned media; (media = step_next_media(step, sweep->measure, tried, count, least));) {
        if (!sweep_threads(sweep, media, last.threads, &last, err))
            return false;
        *ARRAY_PUSH(tried, count) = (struct search_point){.count = media, .wops = last.wops};
        if (last.wops > best->wops)
            *best = last;
    }
    return true;
}

/* If the stores or the machine changed during the sweep, its first point no longer gives the same.
 * The winner is measured again anyway, and stores that are loaded for each point have no past. */
static bool repeat_first_point(struct sweep *sweep, const struct peak *peak, struct error *err) {
    if (peak->first_threads == peak->threads || sweep->measure->reload == RELOAD_ALWAYS ||
        window_is_quick(sweep->measure))
        return true;
    struct point_record point = point_at(peak, POINT_RECHECK, 0);
    struct point_summary summary;
    point.threads = peak->first_threads;
    return sweep_point(sweep, &point, NAN, &summary, err);
}

/* A window that is not steady serves as further ageing, and a longer one follows it. */
static bool confirm(struct sweep *sweep, struct peak *peak, unsigned repeat, struct error *err) {
    struct point_summary summary = {.wops = peak->wops};
    for (unsigned attempt = 0; !summary.steady && attempt < window_attempts(sweep->measure);
         attempt++) {
        struct point_record point = point_at(peak, POINT_CONFIRM, repeat);
        point.attempt = attempt;
        if (!sweep_point(sweep, &point, summary.wops, &summary, err))
            return false;
    }
    peak->wops = summary.wops;
    return true;
}

/* Halves the range between no load and the peak. Latency counts from when each operation was due,
 * so a rate that the platform cannot keep up fails by its backlog. */
static bool search_rate(struct sweep *sweep, const struct peak *peak, unsigned repeat,
                        struct error *err) {
    const struct latency_limit *limit = &sweep->measure->latency_limit;
    double low = 0, high = peak->wops;
    for (unsigned i = 0; limit->latency_ns && i < PLAN_RATE_POINTS && high - low >= 2; i++) {
        struct point_record point = point_at(peak, POINT_RATE, repeat);
        struct point_summary summary;
        double rate = round((low + high) / 2), latency_ns;
        point.rate = (uint64_t)rate;
        if (!sweep_point(sweep, &point, rate, &summary, err) ||
            !records_find_intended(sweep->run->records, &point, limit->percentile, &latency_ns,
                                   err))
            return false;
        if (latency_ns <= (double)limit->latency_ns)
            low = rate;
        else
            high = rate;
    }
    return true;
}

static bool run_experiments(struct sweep *sweep, const struct peak *peak, unsigned repeat,
                            struct error *err) {
    struct point_record medium = point_at(peak, POINT_MEDIUM_PROBE, repeat);
    struct point_record cpu = point_at(peak, POINT_CPU_PROBE, repeat);
    struct point_summary summary;
    return sweep_point(sweep, &medium, peak->wops, &summary, err) &&
           sweep_point(sweep, &cpu, peak->wops, &summary, err);
}

static bool measure_all(struct sweep *sweep, struct error *err) {
    struct peak best;
    unsigned repeats = (unsigned)sweep->measure->repeats;
    if (!sweep->step->unit)
        drive_check_order(sweep);
    else if (!drive_check_run(sweep, err))
        return false;
    if (!sweep_media(sweep, &best, err) || !repeat_first_point(sweep, &best, err))
        return false;
    for (unsigned repeat = 0; repeat < repeats; repeat++)
        if (!confirm(sweep, &best, repeat, err))
            return false;
    if (!sweep->step->unit)
        return search_rate(sweep, &best, repeats - 1, err);
    sweep->run->threads_hint = best.threads;
    return run_experiments(sweep, &best, repeats - 1, err);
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
    free(sweep.order);
    return ok;
}
