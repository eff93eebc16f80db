/* SELECT "group", count(*), sum(amount) WHERE key BETWEEN low AND high
 * GROUP BY "group" ORDER BY sum(amount) DESC, "group" LIMIT limit */
#include <inttypes.h>
#include <stdlib.h>

#include "common/random.h"
#include "offload/functions/tally.h"

#define GROUPS 65536
#define GENERATED_KEYS 1000000
#define GENERATED_GROUPS 100

enum { LOW, HIGH, LIMIT };

struct record {
    uint32_t key;
    int32_t amount;
    uint16_t group;
    uint8_t rest[22];
};

struct total {
    uint64_t group, count;
    uint64_t sum; /* signed, but it must wrap rather than trap on damaged input */
};

struct query {
    uint32_t low, high;
    size_t limit;
    struct total totals[GROUPS];
};

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    (void)fault;
    struct query *query = xcalloc(1, sizeof *query);
    query->low = (uint32_t)setup->values[LOW].integer;
    query->high = (uint32_t)setup->values[HIGH].integer;
    query->limit = (size_t)setup->values[LIMIT].integer;
    layout->record_bytes[0] = layout->stream_record_bytes = sizeof(struct record);
    return query;
}

static inline bool selects(const struct query *query, const uint8_t *data, struct record *record) {
    memcpy(record, data, sizeof *record);
    return record->key >= query->low && record->key <= query->high;
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)output, (void)fault;
    struct query *query = state;
    struct record record;
    for (size_t at = 0; at + sizeof record <= page->spans->size; at += sizeof record) {
        if (selects(query, page->spans->data + at, &record)) {
            query->totals[record.group].count++;
            query->totals[record.group].sum += (uint64_t)(int64_t)record.amount;
        }
    }
    return true;
}

static bool filter(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                   struct mbwu_fault *fault) {
    (void)fault;
    struct record record;
    for (size_t at = 0; at + sizeof record <= page->spans->size; at += sizeof record)
        if (selects(state, page->spans->data + at, &record))
            mbwu_emit(output, &record, sizeof record);
    return true;
}

static void save(void *state, struct mbwu_output *output) {
    const struct total *totals = ((const struct query *)state)->totals;
    for (size_t group = 0; group < GROUPS; group++)
        if (totals[group].count)
            mbwu_emit(output, &(struct total){group, totals[group].count, totals[group].sum},
                      sizeof *totals);
}

static bool merge(void *state, const void *saved, size_t size, struct mbwu_fault *fault) {
    struct query *query = state;
    struct total part;
    if (size % sizeof part)
        return merge_refuse(fault);
    for (size_t at = 0; at < size; at += sizeof part) {
        memcpy(&part, (const uint8_t *)saved + at, sizeof part);
        if (part.group >= GROUPS)
            return merge_refuse(fault);
        query->totals[part.group].count += part.count;
        query->totals[part.group].sum += part.sum;
    }
    return true;
}

static int by_sum(const void *left, const void *right) {
    const struct total *a = left, *b = right;
    if (a->sum != b->sum)
        return (int64_t)a->sum > (int64_t)b->sum ? -1 : 1;
    return (a->group > b->group) - (a->group < b->group);
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    struct query *query = state;
    struct total *totals = query->totals;
    size_t count = 0;
    for (size_t group = 0; group < GROUPS; group++)
        if (totals[group].count)
            totals[count++] = (struct total){group, totals[group].count, totals[group].sum};
    qsort(totals, count, sizeof *totals, by_sum);
    mbwu_printf(output, "{\"rows\": [");
    for (size_t i = 0; i < count && i < query->limit; i++)
        mbwu_printf(output,
                    "%s{\"group\": %" PRIu64 ", \"count\": %" PRIu64 ", \"sum\": %" PRId64 "}",
                    i ? ", " : "", totals[i].group, totals[i].count, (int64_t)totals[i].sum);
    mbwu_printf(output, "]}");
    return MBWU_DONE;
}

static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    (void)input;
    struct random random = {request->seed};
    for (uint64_t i = 0; i < request->size_bytes / sizeof(struct record); i++) {
        struct record record = {.key = (uint32_t)random_below(&random, GENERATED_KEYS)};
        record.amount = (int32_t)random_below(&random, 11000) - 1000;
        record.group = (uint16_t)random_below(&random, GENERATED_GROUPS);
        for (size_t at = 0; at < sizeof record.rest; at++)
            record.rest[at] = (uint8_t)random_next(&random);
        mbwu_emit(output, &record, sizeof record);
    }
}

static const struct mbwu_parameter parameters[] = {
    [LOW] = {"low", MBWU_INTEGER, "0", "the lowest key to select", 0, UINT32_MAX},
    [HIGH] = {"high", MBWU_INTEGER, "99999", "the highest key to select", 0, UINT32_MAX},
    [LIMIT] = {"limit", MBWU_INTEGER, "65536", "the most rows", 1, GROUPS},
    {0},
};

const struct mbwu_function builtin_sql = {
    .version = MBWU_FUNCTION_VERSION,
    .inputs = 1,
    .name = "sql",
    .summary = "selects 32-byte records by key, and sums them by group",
    .parameters = parameters,
    .init = init,
    .process = process,
    .filter = filter,
    .save = save,
    .merge = merge,
    .finish = finish,
    .release = free,
    .generate = generate,
};
