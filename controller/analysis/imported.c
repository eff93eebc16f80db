#include "controller/analysis/imported.h"

#include <inttypes.h>

#include "controller/analysis/model.h"
#include "controller/analysis/peak.h"

static const json_t *finding(const struct analysis *analysis, const struct point *point,
                             const char *key) {
    const json_t *fact = json_object_get(analysis->run.facts, IMPORTED_FACT);
    AUTO_FREE char *id = xasprintf("%" PRId64, point->stored->id);
    return json_object_get(json_object_get(json_object_get(fact, "points"), id), key);
}

static bool are_repeats(const struct point *a, const struct point *b) {
    return a->sweep == b->sweep && a->stored->record.media == b->stored->record.media &&
           a->stored->record.threads == b->stored->record.threads;
}

/* An import writes the repeats of a point one after another, numbered from 0. */
static size_t count_repeats(const struct point *first, const struct point *end) {
    size_t count = 1;
    while (first + count < end && are_repeats(first, first + count) &&
           first[count].stored->record.repeat == count)
        count++;
    return count;
}

/* A copy of the first repeat that has the mean WOPS of all. */
static struct point merge_repeats(struct arena *arena, const struct point *first, size_t count) {
    struct stored_point *stored = arena_alloc(arena, 1, sizeof *stored);
    *stored = *first->stored;
    for (size_t i = 1; i < count; i++)
        stored->steady.mean += first[i].stored->steady.mean;
    stored->steady.mean /= (double)count;
    struct point merged = *first;
    merged.stored = stored;
    return merged;
}

bool imported_peak_find(struct analysis *analysis, struct outcome *outcome) {
    struct point *all = analysis->points, *end = all + analysis->point_count;
    size_t own = 0, count = 0;
    for (const struct point *point = all; point < end; point++)
        own += point->sweep == outcome->sweep;
    struct point *merged = arena_alloc(&analysis->arena, own, sizeof *merged);
    for (const struct point *point = all; point < end; point += count_repeats(point, end))
        if (point->sweep == outcome->sweep)
            merged[count++] = merge_repeats(&analysis->arena, point, count_repeats(point, end));

    analysis->points = merged;
    analysis->point_count = count;
    bool found = peak_find(analysis, outcome);
    analysis->points = all;
    analysis->point_count = (size_t)(end - all);
    if (!found)
        return false;

    const struct point *first = all;
    while (first->stored->id != outcome->peak[0]->stored->id)
        first++;
    outcome->repeats = count_repeats(first, end);
    outcome->peak = arena_alloc(&analysis->arena, outcome->repeats, sizeof *outcome->peak);
    for (size_t i = 0; i < outcome->repeats; i++) {
        outcome->peak[i] = &first[i];
        if (first[i].stored->steady.state < outcome->steady)
            outcome->steady = first[i].stored->steady.state;
    }
    return true;
}

static bool copy_sentences(json_t *to, const json_t *from) {
    for (size_t i = 0; i < json_array_size(from); i++)
        if (json_is_string(json_array_get(from, i)))
            append_once(to, json_array_get(from, i));
    return json_array_size(from) > 0;
}

void imported_judge(const struct analysis *analysis, struct outcome *outcome) {
    for (size_t i = 0; i < outcome->repeats; i++) {
        copy_sentences(outcome->notes, finding(analysis, outcome->peak[i], "notes"));
        if (copy_sentences(outcome->reasons, finding(analysis, outcome->peak[i], "reasons")))
            outcome->valid = VALID_NO;
    }
}

struct estimate imported_mean_of_runs(const struct estimate *runs, size_t count) {
    if (count <= 1)
        return count ? runs[0] : estimate_exact(NAN);
    AUTO_FREE double *values = xcalloc(count, sizeof *values);
    double variance = 0;
    for (size_t i = 0; i < count; i++) {
        values[i] = runs[i].value;
        variance += pow(runs[i].value * runs[i].error, 2);
    }
    struct estimate mean = estimate_mean(values, count, BASIS_REPEATS);
    mean.error = fmax(mean.error, sqrt(variance) / (double)count / mean.value);
    return mean;
}

static double number_in(const json_t *object, const char *key, double otherwise) {
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : otherwise;
}

void imported_put_settled(json_t *object, const struct analysis *analysis,
                          const struct point *const *points, size_t count) {
    AUTO_FREE struct estimate *runs = xcalloc(count, sizeof *runs);
    for (size_t i = 0; i < count; i++) {
        const json_t *settled = finding(analysis, points[i], "settled");
        runs[i] = (struct estimate){.value = number_in(settled, "wops", NAN),
                                    .error = number_in(settled, "error", NAN),
                                    .freedom = number_in(settled, "freedom", INFINITY),
                                    .basis = BASIS_ROUNDS};
    }
    struct estimate mean = imported_mean_of_runs(runs, count);
    put_number(object, "settled_wops", mean.value);
    put_interval(object, "settled_ci95", estimate_mean_interval(mean));
}
