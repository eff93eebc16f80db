#include "controller/analysis/peak.h"

#include "controller/analysis/validity.h"
#include "controller/plan/search.h"

typedef unsigned point_key(const struct point *point);

static unsigned media_of(const struct point *point) {
    return point->stored->record.media;
}

static unsigned threads_of(const struct point *point) {
    return point->stored->record.threads;
}

static unsigned repeat_of(const struct point *point) {
    return point->stored->record.repeat;
}

static double wops_of(const struct point *point) {
    return point->stored->steady.mean;
}

static bool belongs(const struct point *point, const struct outcome *outcome,
                    enum point_purpose purpose) {
    return point->sweep == outcome->sweep && point->stored->record.purpose == purpose;
}

static bool is_at_peak(const struct point *point, const struct outcome *outcome) {
    return media_of(point) == outcome->media && threads_of(point) == outcome->threads;
}

/* The place of the point's key in a list that is sorted by it. A new place holds NULL. */
static const struct point **place_of(const struct point **list, size_t *count, point_key *key,
                                     const struct point *point) {
    size_t at = 0;
    while (at < *count && key(list[at]) < key(point))
        at++;
    if (at == *count || key(list[at]) != key(point)) {
        memmove(list + at + 1, list + at, ((*count)++ - at) * sizeof *list);
        list[at] = NULL;
    }
    return &list[at];
}

static void keep_better(const struct point **place, const struct point *point) {
    if (!*place || wops_of(point) > wops_of(*place))
        *place = point;
}

/* The last point confirmed, or else the best of the sweep among those whose data did not fit in
 * memory, if there are any. */
static const struct point *find_winner(const struct analysis *analysis, struct outcome *outcome) {
    const struct point *best = NULL, *admissible = NULL, *confirmed = NULL;
    for (size_t i = 0; i < analysis->point_count; i++) {
        const struct point *point = &analysis->points[i];
        if (belongs(point, outcome, POINT_CONFIRM))
            confirmed = point;
        if (!belongs(point, outcome, POINT_SWEEP))
            continue;
        keep_better(&best, point);
        if (!validity_point_fits(analysis, point))
            keep_better(&admissible, point);
        keep_better(place_of(outcome->curve, &outcome->curve_count, media_of, point), point);
    }
    outcome->confirmed = confirmed;
    return confirmed ? confirmed : admissible ? admissible : best;
}

static void gather_around_winner(const struct analysis *analysis, struct outcome *outcome) {
    size_t count = analysis->imported ? analysis->point_count : analysis->all_point_count;
    for (const struct point *point = analysis->points; point < analysis->points + count; point++) {
        if (belongs(point, outcome, POINT_CONFIRM) && is_at_peak(point, outcome))
            *place_of(outcome->peak, &outcome->repeats, repeat_of, point) = point;
        if (belongs(point, outcome, POINT_CPU_PROBE) && is_at_peak(point, outcome))
            outcome->cpu_experiment.point = point;
        if (belongs(point, outcome, POINT_MEDIUM_PROBE) && is_at_peak(point, outcome))
            outcome->medium_experiment.point = point;
        if (belongs(point, outcome, POINT_RECHECK) && media_of(point) == outcome->media)
            outcome->recheck = point;
        if (belongs(point, outcome, POINT_SWEEP) && media_of(point) == outcome->media)
            keep_better(place_of(outcome->ladder, &outcome->ladder_count, threads_of, point),
                        point);
    }
}

static double mean_wops_at(const struct search_point *tried, size_t count, unsigned threads) {
    double sum = 0, points = 0;
    for (size_t i = 0; i < count; i++) {
        sum += tried[i].count == threads ? tried[i].wops : 0;
        points += tried[i].count == threads;
    }
    return quotient(sum, points);
}

/* By the rules that ended the searches, and from the same points, so that the two never disagree.
 */
static void judge_searches(const struct analysis *analysis, struct outcome *outcome) {
    AUTO_FREE struct search_point *tried = xcalloc(analysis->point_count, sizeof *tried);
    size_t count = 0;
    for (size_t i = 0; i < analysis->point_count; i++) {
        const struct point *point = &analysis->points[i];
        if (belongs(point, outcome, POINT_SWEEP) && media_of(point) == outcome->media)
            tried[count++] = (struct search_point){threads_of(point), wops_of(point),
                                                   stored_point_error(point->stored)};
    }
    outcome->threads_rising = search_still_rising(tried, count);
    outcome->sweep_wops = mean_wops_at(tried, count, outcome->threads);
    outcome->first_wops =
        outcome->recheck ? mean_wops_at(tried, count, threads_of(outcome->recheck)) : NAN;
    for (size_t i = 0; i < outcome->curve_count; i++)
        tried[i] = (struct search_point){.count = media_of(outcome->curve[i]),
                                         .wops = wops_of(outcome->curve[i])};
    outcome->media_rising = search_media_rising(tried, outcome->curve_count);
}

bool peak_find(struct analysis *analysis, struct outcome *outcome) {
    size_t most = 0;
    for (size_t i = 0; i < analysis->point_count; i++)
        most += analysis->points[i].sweep == outcome->sweep;
    outcome->peak = arena_alloc(&analysis->arena, most, sizeof *outcome->peak);
    outcome->curve = arena_alloc(&analysis->arena, most, sizeof *outcome->curve);
    outcome->ladder = arena_alloc(&analysis->arena, most, sizeof *outcome->ladder);
    const struct point *winner = find_winner(analysis, outcome);
    if (!winner)
        return false;
    outcome->media = media_of(winner);
    outcome->threads = threads_of(winner);
    gather_around_winner(analysis, outcome);
    if (!outcome->confirmed)
        outcome->peak[outcome->repeats++] = winner;

    outcome->steady = STEADY_REACHED;
    for (size_t i = 0; i < outcome->repeats; i++)
        if (outcome->peak[i]->stored->steady.state < outcome->steady)
            outcome->steady = outcome->peak[i]->stored->steady.state;
    judge_searches(analysis, outcome);
    return true;
}
