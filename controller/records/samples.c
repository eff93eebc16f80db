/* Samples are committed as they arrive, yet stored in packed chunks of one series each.
 *
 * A new sample goes into its series' open chunk in memory, and into the table loose_samples, which
 * is cheap to append to. When enough are loose, one transaction stores every open chunk and empties
 * that table. Invariant: the open chunks hold exactly the loose samples. So they can be rebuilt
 * from the table, which is done on first use and after a failed transaction. */
#include <stdlib.h>

#include "controller/records/chunk.h"
#include "controller/records/database.h"

#define MOST_LOOSE 100000

struct series {
    const char *agent, *name;
    bool counter;
    struct chunk open;
};

struct sample_cache {
    struct arena arena;
    struct series *series; /* the one with the id N is at N - 1 */
    size_t count;
    json_t *ids; /* by agent, then by name */
    size_t loose;
};

void samples_forget(struct records *records) {
    struct sample_cache *cache = records->samples;
    if (!cache)
        return;
    for (size_t i = 0; i < cache->count; i++)
        chunk_release(&cache->series[i].open);
    free(cache->series);
    json_decref(cache->ids);
    arena_release(&cache->arena);
    free(cache);
    records->samples = NULL;
}

static void remember(struct sample_cache *cache, const char *agent, const char *name,
                     bool counter) {
    *ARRAY_PUSH(cache->series, cache->count) =
        (struct series){.agent = arena_own(&cache->arena, xstrdup(agent)),
                        .name = arena_own(&cache->arena, xstrdup(name)),
                        .counter = counter};
    if (!json_object_get(cache->ids, agent))
        json_object_set_new_nocheck(cache->ids, agent, json_object());
    json_object_set_new_nocheck(json_object_get(cache->ids, agent), name,
                                json_integer((json_int_t)cache->count));
}

static bool damaged(struct records *records, struct error *err) {
    return error_input(err, "%s: its samples are damaged", records->path);
}

static bool load_series(struct records *records, struct sample_cache *cache, struct error *err) {
    bool whole = true;
    struct query query = query_start(records, "SELECT * FROM series ORDER BY id", "");
    while (whole && query_next(&query)) {
        int64_t id = query_integer(&query);
        const char *agent = query_text(&query, NULL);
        const char *name = query_text(&query, NULL);
        whole = id == (int64_t)cache->count + 1 && agent && name;
        if (whole)
            remember(cache, agent, name, query_integer(&query));
    }
    return query_finish(&query, err) && (whole || damaged(records, err));
}

static bool load_loose(struct records *records, struct sample_cache *cache, struct error *err) {
    bool whole = true;
    struct query query = query_start(records, "SELECT * FROM loose_samples ORDER BY rowid", "");
    while (whole && query_next(&query)) {
        int64_t id = query_integer(&query);
        int64_t at_ns = query_integer(&query);
        double value = query_double(&query);
        whole = id >= 1 && id <= (int64_t)cache->count;
        if (whole)
            chunk_append(&cache->series[id - 1].open, at_ns, value, query_text(&query, NULL));
        cache->loose++;
    }
    return query_finish(&query, err) && (whole || damaged(records, err));
}

static struct sample_cache *cache_of(struct records *records, struct error *err) {
    if (records->samples)
        return records->samples;
    struct sample_cache *cache = records->samples = xcalloc(1, sizeof *cache);
    cache->ids = json_object();
    if (!load_series(records, cache, err) || !load_loose(records, cache, err))
        samples_forget(records);
    return records->samples;
}

static bool store_open_chunks(struct records *records, struct error *err) {
    struct sample_cache *cache = records->samples;
    for (size_t i = 0; i < cache->count; i++) {
        struct chunk *chunk = &cache->series[i].open;
        if (chunk->count &&
            !query_run(records, err, "INSERT INTO chunks VALUES (?, ?, ?, ?, ?)", "iiiib",
                       (int64_t)i + 1, chunk->first_ns, chunk->last_ns, (int64_t)chunk->count,
                       chunk->bytes.data, chunk->bytes.length))
            return false;
        chunk_release(chunk);
    }
    cache->loose = 0;
    return query_run(records, err, "DELETE FROM loose_samples", "");
}

static bool end_change(struct records *records, bool ok, struct error *err) {
    if (transaction_end(records, ok, err))
        return true;
    samples_forget(records);
    return false;
}

bool samples_pack(struct records *records, struct error *err) {
    return end_change(records,
                      cache_of(records, err) && transaction_begin(records, err) &&
                          store_open_chunks(records, err),
                      err);
}

static bool add_sample(struct records *records, const char *agent,
                       const struct sample_record *sample, bool as_loose, struct error *err) {
    struct sample_cache *cache = records->samples;
    int64_t id =
        json_integer_value(json_object_get(json_object_get(cache->ids, agent), sample->series));
    if (!id) {
        id = (int64_t)cache->count + 1;
        if (!query_run(records, err, "INSERT INTO series VALUES (?, ?, ?, ?)", "issu", id, agent,
                       sample->series, sample->counter))
            return false;
        remember(cache, agent, sample->series, sample->counter);
    }
    chunk_append(&cache->series[id - 1].open, sample->at_ns, sample->value, sample->note);
    cache->loose++;
    return !as_loose || query_run(records, err, "INSERT INTO loose_samples VALUES (?, ?, ?, ?)",
                                  "iids", id, sample->at_ns, sample->value, sample->note);
}

bool records_add_samples(struct records *records, const char *agent,
                         const struct sample_record *samples, size_t count, struct error *err) {
    struct sample_cache *cache = cache_of(records, err);
    if (!cache)
        return false;
    bool packing = cache->loose + count >= MOST_LOOSE;
    bool ok = transaction_begin(records, err);
    for (size_t i = 0; ok && i < count; i++)
        ok = add_sample(records, agent, &samples[i], !packing, err);
    return end_change(records, ok && (!packing || store_open_chunks(records, err)), err);
}

static int compare_series(const void *left, const void *right) {
    const struct stored_series *a = left, *b = right;
    int order = strcmp(a->agent, b->agent);
    return order ? order : strcmp(a->name, b->name);
}

bool samples_list_series(struct records *records, struct stored_run *run, struct error *err) {
    struct sample_cache *cache = cache_of(records, err);
    if (!cache)
        return false;
    run->series = xcalloc(cache->count, sizeof *run->series);
    run->series_count = cache->count;
    for (size_t i = 0; i < cache->count; i++)
        run->series[i] =
            (struct stored_series){.agent = arena_own(&run->arena, xstrdup(cache->series[i].agent)),
                                   .name = arena_own(&run->arena, xstrdup(cache->series[i].name)),
                                   .counter = cache->series[i].counter,
                                   .index = i};
    qsort(run->series, run->series_count, sizeof *run->series, compare_series);
    return true;
}

const struct stored_series *stored_run_series(const struct stored_run *run, const char *agent,
                                              const char *name) {
    struct stored_series key = {.agent = agent, .name = name};
    return agent ? bsearch(&key, run->series, run->series_count, sizeof key, compare_series) : NULL;
}

bool records_read_extent(struct records *records, const struct stored_series *series, size_t *count,
                         struct span *span, struct error *err) {
    struct sample_cache *cache = cache_of(records, err);
    if (!cache)
        return false;
    const struct chunk *open = &cache->series[series->index].open;
    *count = open->count;
    *span = (struct span){open->first_ns, open->last_ns};
    struct query query = query_start(records,
                                     "SELECT sum(count), min(first_ns), max(last_ns) FROM chunks"
                                     " WHERE series = ? GROUP BY series",
                                     "i", (int64_t)series->index + 1);
    if (query_next(&query)) {
        *count += (size_t)query_integer(&query);
        span->start_ns = query_integer(&query);
        if (!open->count)
            span->end_ns = query_integer(&query);
    }
    return query_finish(&query, err);
}

bool records_read_samples(struct records *records, const struct stored_series *series,
                          struct span span, sample_visitor *visit, void *context,
                          struct error *err) {
    struct sample_cache *cache = cache_of(records, err);
    if (!cache)
        return false;
    struct query query =
        query_start(records,
                    "SELECT last_ns, bytes FROM chunks WHERE series = ?1 AND first_ns >= coalesce("
                    "(SELECT max(first_ns) FROM chunks WHERE series = ?1 AND first_ns <= ?2), ?2)"
                    " ORDER BY first_ns",
                    "ii", (int64_t)series->index + 1, span.start_ns);
    bool whole = true, past = false;
    while (whole && !past && query_next(&query)) {
        size_t length;
        past = query_integer(&query) >= span.end_ns;
        const void *bytes = query_bytes(&query, &length);
        whole = chunk_visit(bytes, length, visit, context);
    }
    const struct buffer *open = &cache->series[series->index].open.bytes;
    if (!query_finish(&query, err))
        return false;
    return (whole && (past || chunk_visit(open->data, open->length, visit, context))) ||
           damaged(records, err);
}
