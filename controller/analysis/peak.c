#include "controller/analysis/peak.h"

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

/* The last point confirmed, or else the best of the sweep. */
static const struct point *find_winner(const struct analysis *analysis, struct outcome *outcome) {
    const struct point *best = NULL, *confirmed = NULL;
    for (size_t i = 0; i < analysis->point_count; i++) {
        const struct point *point = &analysis->points[i];
        if (belongs(point, outcome, POINT_CONFIRM))
            confirmed = point;
        if (!belongs(point, outcome, POINT_SWEEP))
            continue;
        keep_better(&best, point);
        keep_better(place_of(outcome->curve, &outcome->curve_count, media_of, point), point);
    }
    outcome->confirmed = confirmed;
    return confirmed ? confirmed : best;
}

static void gather_around_winner(const struct analysis *analysis, struct outcome *outcome) {
    for (size_t i = 0; i < analysis->point_count; i++) {
        const struct point *point = &analysis->points[i];
        if (belongs(point, outcome, POINT_CONFIRM) && is_at_peak(point, outcome))
            *place_of(outcome->peak, &outcome->repeats, repeat_of, point) = point;
        if (belongs(point, outcome, POINT_CPU_PROBE) && is_at_peak(point, outcome))
            outcome->experiment.point = point;
        if (belongs(point, outcome, POINT_SWEEP) && media_of(point) == outcome->media)
            keep_better(place_of(outcome->ladder, &outcome->ladder_count, threads_of, point),
                        point);
    }
}

/* By the rules that ended the search, so that the two never disagree. */
static bool is_rising(const struct point *const *points, size_t count, point_key *key,
                      bool (*rule)(const struct search_point *tried, size_t count)) {
    AUTO_FREE struct search_point *tried = xcalloc(count, sizeof *tried);
    for (size_t i = 0; i < count; i++)
        tried[i] = (struct search_point){key(points[i]), wops_of(points[i])};
    return count > 1 && rule(tried, count);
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
    outcome->threads_rising =
        is_rising(outcome->ladder, outcome->ladder_count, threads_of, search_still_rising);
    outcome->media_rising =
        is_rising(outcome->curve, outcome->curve_count, media_of, search_media_rising);
    return true;
}
