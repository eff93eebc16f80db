/* Reading points: from each generator's rows to each round's WOPS and the steady window. */
#include <math.h>

#include "common/histogram.h"
#include "controller/records/database.h"
#include "workloads/operation.h"

/* Each generator's rate is over its own round, so that one that runs late does not dilute the
 * others. */
static const char rounds_sql[] =
    "SELECT total(CASE WHEN end_ns > start_ns THEN operations * 1e9 / (end_ns - start_ns)"
    " ELSE imported_wops END), max(start_ns), min(end_ns), total(misses), total(errors)"
    " FROM rounds WHERE point = ? GROUP BY round ORDER BY round";

static bool count_operations(struct records *records, struct stored_point *point,
                             struct error *err) {
    struct query query =
        query_start(records,
                    "SELECT sum(operations + 0.0), (max(end_ns) - min(start_ns)) / 1e9 FROM rounds"
                    " WHERE point = ?1 AND end_ns > start_ns AND round IN"
                    " (SELECT DISTINCT round FROM rounds WHERE point = ?1 ORDER BY 1 DESC LIMIT ?)",
                    "ii", point->id, (int64_t)point->steady.count);
    if (query_next(&query)) {
        point->operations = query_double(&query);
        point->overall_s = query_double(&query);
    }
    return query_finish(&query, err);
}

static struct steady judge_window(const struct stored_point *point) {
    enum window_rule rule = point->record.window;
    if (rule == WINDOW_SNIA)
        return steady_judge(point->wops, point->round_count);
    struct steady steady = steady_judge_batches(point->wops, point->round_count);
    /* Rounds that are parts of a cycle, or of an experiment, are meant to differ. */
    if (rule != WINDOW_BATCHES && steady.state != STEADY_TOO_FEW_ROUNDS)
        steady.state = steady.mean > 0 ? STEADY_REACHED : STEADY_NOT_REACHED;
    if (point->drift && steady.state == STEADY_REACHED)
        steady.state = STEADY_NOT_REACHED;
    return steady;
}

double stored_point_error(const struct stored_point *point) {
    const struct steady *window = &point->steady;
    return point->record.window == WINDOW_CYCLES
               ? NAN
               : window->deviation / window->mean / sqrt((double)window->count);
}

static bool read_rounds(struct records *records, struct arena *arena, struct stored_point *point,
                        struct error *err) {
    size_t span_count = 0;
    struct query query = query_start(records, rounds_sql, "i", point->id);
    while (query_next(&query)) {
        *ARRAY_PUSH(point->wops, point->round_count) = query_double(&query);
        struct span *span = ARRAY_PUSH(point->spans, span_count);
        span->start_ns = query_integer(&query);
        span->end_ns = query_integer(&query);
        point->misses += query_double(&query);
        point->errors += query_double(&query);
    }
    arena_own(arena, point->wops);
    arena_own(arena, point->spans);
    point->steady = judge_window(point);
    if (span_count)
        point->window = (struct span){point->spans[point->steady.first].start_ns,
                                      point->spans[span_count - 1].end_ns};
    return query_finish(&query, err) && count_operations(records, point, err);
}

static void take_point(struct query *query, struct stored_run *run, struct stored_point *point) {
    struct point_record *record = &point->record;
    point->id = query_integer(query);
    record->platform = query_text(query, &run->arena);
    record->setup = query_text(query, &run->arena);
    record->purpose = (enum point_purpose)query_integer(query);
    record->repeat = (unsigned)query_integer(query);
    record->media = (unsigned)query_integer(query);
    record->threads = (unsigned)query_integer(query);
    record->reloaded = query_integer(query);
    record->cpu_taken = query_double(query);
    record->cgroup = query_text(query, &run->arena);
    record->client_cgroup = query_text(query, &run->arena);
    record->imported_watts = query_double(query);
    record->rate = (uint64_t)query_integer(query);
    point->devices = query_kept_json(query, run);
    query_integer(query); /* it has finished */
    if (query->records->format == 1)
        return;
    record->attempt = (unsigned)query_integer(query);
    record->window = (enum window_rule)query_integer(query);
    record->ageing = query_integer(query);
    point->drift = query_text(query, &run->arena);
}

/* Points that follow one another mostly share one. */
static bool read_ageing(struct records *records, struct stored_run *run, struct stored_point *point,
                        struct error *err) {
    if (!point->record.ageing)
        return true;
    if (point > run->points && point[-1].record.ageing == point->record.ageing) {
        point->ageing = point[-1].ageing;
        return true;
    }
    struct query query =
        query_start(records, "SELECT report FROM ageings WHERE id = ?", "i", point->record.ageing);
    if (query_next(&query))
        point->ageing = query_kept_json(&query, run);
    return query_finish(&query, err);
}

static bool count_unfinished(struct records *records, struct stored_run *run, struct error *err) {
    struct query query = query_start(records, "SELECT count(*) FROM points WHERE NOT finished", "");
    run->unfinished_points = query_next(&query) ? (size_t)query_integer(&query) : 0;
    return query_finish(&query, err);
}

bool points_read_all(struct records *records, struct stored_run *run, struct error *err) {
    struct query query =
        query_start(records,
                    "SELECT * FROM points WHERE finished AND purpose BETWEEN 0 AND ?"
                    " AND EXISTS (SELECT 1 FROM rounds WHERE point = id) ORDER BY id",
                    "u", POINT_PURPOSES - 1);
    while (query_next(&query))
        take_point(&query, run, ARRAY_PUSH(run->points, run->point_count));
    bool ok = query_finish(&query, err);
    for (size_t i = 0; ok && i < run->point_count; i++)
        ok = read_rounds(records, &run->arena, &run->points[i], err) &&
             read_ageing(records, run, &run->points[i], err);
    return ok && count_unfinished(records, run, err);
}

static bool find_point(struct records *records, const struct point_record *point,
                       struct stored_point *found, struct arena *arena, struct error *err) {
    struct query query =
        query_start(records,
                    "SELECT max(id), window_rule, drift FROM points WHERE finished AND platform = "
                    "? AND setup = ? AND purpose = ?"
                    " AND repeat = ? AND media = ? AND threads = ? AND rate = ? AND attempt = ?",
                    "ssuuuuiu", point->platform, point->setup, point->purpose, point->repeat,
                    point->media, point->threads, (int64_t)point->rate, point->attempt);
    /* No point has the id 0, so none found gives no rounds, and their mean is NAN. */
    *found = (struct stored_point){0};
    if (query_next(&query)) {
        found->id = query_integer(&query);
        found->record.window = (enum window_rule)query_integer(&query);
        found->drift = query_text(&query, arena);
    }
    return query_finish(&query, err) && read_rounds(records, arena, found, err);
}

bool records_find_point(struct records *records, const struct point_record *point,
                        struct point_summary *summary, struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct stored_point found;
    if (!find_point(records, point, &found, &arena, err))
        return false;
    *summary = (struct point_summary){.wops = found.steady.mean,
                                      .error = stored_point_error(&found),
                                      .steady = found.steady.state == STEADY_REACHED};
    return true;
}

/* The numbers of the window's first and last rounds: an import's may have holes. */
static bool find_window(struct records *records, const struct stored_point *point, int64_t *first,
                        int64_t *last, struct error *err) {
    struct query query = query_start(records,
                                     "SELECT min(round), max(round) FROM (SELECT DISTINCT round"
                                     " FROM rounds WHERE point = ? ORDER BY 1 DESC LIMIT ?)",
                                     "ii", point->id, (int64_t)point->steady.count);
    if (query_next(&query)) {
        *first = query_integer(&query);
        *last = query_integer(&query);
    }
    return query_finish(&query, err);
}

bool records_read_window(struct records *records, const struct stored_point *point,
                         const struct window_visitor *visitor, struct error *err) {
    int64_t first = 0, last = 0;
    if (!find_window(records, point, &first, &last, err))
        return false;
    struct query query = query_start(
        records, "SELECT name, value, round FROM counters WHERE point = ? AND round >= ?", "ii",
        point->id, first);
    while (query_next(&query)) {
        struct named_value counter = {.name = query_text(&query, NULL)};
        counter.value = query_double(&query);
        visitor->counter(visitor->context, &counter, query_integer(&query) == last);
    }
    bool ok = query_finish(&query, err);
    if (!ok)
        return false;
    query = query_start(records,
                        "SELECT operation, histogram FROM latencies WHERE point = ? AND round >= ?",
                        "ii", point->id, first);
    while (ok && query_next(&query)) {
        struct named_histogram latency = {.name = query_text(&query, NULL)};
        latency.bytes = query_bytes(&query, &latency.length);
        ok = visitor->latency(visitor->context, &latency, err);
    }
    return query_finish(&query, err) && ok;
}

/* Fills `values` from rows of an index and a value. */
static bool read_indexed(struct query *query, double *values, size_t count, struct error *err) {
    for (size_t i = 0; i < count; i++)
        values[i] = NAN;
    while (query_next(query)) {
        size_t index = (size_t)query_integer(query);
        if (index < count)
            values[index] = query_double(query);
    }
    return query_finish(query, err);
}

bool records_read_counter(struct records *records, const struct stored_point *point,
                          const char *name, double *by_round, struct error *err) {
    struct query query = query_start(records,
                                     "SELECT round, sum(value) FROM counters WHERE point = ? AND"
                                     " name = ? GROUP BY round HAVING count(value) = count(*)",
                                     "is", point->id, name);
    return read_indexed(&query, by_round, point->round_count, err);
}

bool records_read_media_wops(struct records *records, const struct stored_point *point,
                             double *by_medium, struct error *err) {
    struct query query = query_start(records,
                                     "SELECT medium, avg(operations * 1e9 / (end_ns - start_ns))"
                                     " FROM rounds WHERE point = ? AND round >= ? GROUP BY medium",
                                     "ii", point->id, (int64_t)point->steady.first);
    return read_indexed(&query, by_medium, point->record.media, err);
}

static void ignore_counter(void *context, const struct named_value *counter, bool last_round) {
    (void)context, (void)counter, (void)last_round;
}

static bool merge_intended(void *sum, const struct named_histogram *latency, struct error *err) {
    return !string_starts_with(latency->name, OPERATION_INTENDED) ||
           histogram_merge_encoded(sum, latency->bytes, latency->length, err);
}

bool records_read_intended(struct records *records, const struct stored_point *point,
                           double percent, double *latency_ns, struct error *err) {
    AUTO_FREE struct histogram *sum = xcalloc(1, sizeof *sum);
    struct window_visitor visitor = {ignore_counter, merge_intended, sum};
    if (!records_read_window(records, point, &visitor, err))
        return false;
    *latency_ns = point->misses + point->errors > 0 ? NAN : histogram_percentile(sum, percent);
    return true;
}

bool records_find_intended(struct records *records, const struct point_record *point,
                           double percent, double *latency_ns, struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct stored_point found;
    return find_point(records, point, &found, &arena, err) &&
           records_read_intended(records, &found, percent, latency_ns, err);
}
