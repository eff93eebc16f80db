/* TPC-H query 14, the effect of a promotion, as a hash join. Pass 0 builds the table from part, and
 * pass 1 probes it with lineitem. Keys are dense, so the table is two bits for each key. */
#include <stdlib.h>

#include "offload/functions/call.h"
#include "offload/functions/tpch/sums.h"
#include "offload/functions/tpch/tbl.h"

#define KEYS_PER_BYTE 4
#define ALL_LISTED 0x55

enum { LISTED = 1, PROMOTED = 2 };
enum { PROMOTED_REVENUE, ALL_REVENUE, SUMS };

struct query {
    struct lineitem lineitem;
    bool building;
    struct mbwu_output parts;
    exact_sum sums[SUMS];
};

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    uint32_t date;
    if (!tbl_read_date(setup->values[0].text, &date, fault))
        return NULL;
    struct query *query = xcalloc(1, sizeof *query);
    *query = (struct query){lineitem_new(), setup->pass == 0, .parts = call_output()};
    query->lineitem.where.first_day = date;
    query->lineitem.where.last_day = date + (date / 100 % 100 == 12 ? 10000 - 1100 : 100) - 1;
    mbwu_emit(&query->parts, setup->carried, setup->carried_bytes);
    layout->scan = query->building ? MBWU_SCAN_SECOND : MBWU_SCAN_FIRST;
    layout->preparatory = query->building;
    layout->stream_record_bytes = sizeof(struct item);
    return query;
}

static unsigned look_up(const struct query *query, uint32_t key) {
    size_t at = key / KEYS_PER_BYTE;
    return at < query->parts.size ? query->parts.data[at] >> key % KEYS_PER_BYTE * 2 & 3 : 0;
}

static void extend(struct mbwu_output *parts, size_t size) {
    if (size <= parts->size)
        return;
    memset(mbwu_reserve(parts, size - parts->size), 0, size - parts->size);
    parts->size = size;
}

static bool add_part(void *context, const uint8_t *row, uint32_t key, bool promotion,
                     struct mbwu_fault *fault) {
    struct query *query = context;
    if (look_up(query, key))
        return mbwu_fail(fault, row, "part %u is listed twice", key);
    extend(&query->parts, key / KEYS_PER_BYTE + 1);
    query->parts.data[key / KEYS_PER_BYTE] |= (LISTED | (promotion ? PROMOTED : 0))
                                              << key % KEYS_PER_BYTE * 2;
    return true;
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)output;
    struct query *query = state;
    if (query->building)
        return part_visit(&page->spans[1], add_part, query, fault);
    size_t count = 0;
    const struct item *items = lineitem_select(&query->lineitem, page, &count, fault);
    for (size_t i = 0; items && i < count; i++) {
        unsigned part = look_up(query, items[i].part);
        uint64_t revenue = items[i].price * (100U - items[i].discount);
        query->sums[ALL_REVENUE] += part & LISTED ? revenue : 0;
        query->sums[PROMOTED_REVENUE] += part & PROMOTED ? revenue : 0;
    }
    return items != NULL;
}

static void save(void *state, struct mbwu_output *output) {
    const struct query *query = state;
    if (query->building)
        mbwu_emit(output, query->parts.data, query->parts.size);
    else
        mbwu_emit(output, query->sums, sizeof query->sums);
}

static bool merge(void *state, const void *saved, size_t size, struct mbwu_fault *fault) {
    struct query *query = state;
    const uint8_t *parts = saved;
    if (!query->building)
        return sums_merge(query->sums, SUMS, saved, size, fault);
    extend(&query->parts, size);
    for (size_t i = 0; i < size; i++) {
        unsigned both = query->parts.data[i] & parts[i] & ALL_LISTED;
        if (both)
            return mbwu_fail(fault, NULL, "part %zu is listed twice",
                             i * KEYS_PER_BYTE + __builtin_ctz(both) / 2);
        query->parts.data[i] |= parts[i];
    }
    return true;
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    const struct query *query = state;
    if (query->building)
        return save(state, output), MBWU_AGAIN;
    tbl_print(output, "{\"promo_revenue\": ", 100 * query->sums[PROMOTED_REVENUE],
              query->sums[ALL_REVENUE]);
    mbwu_printf(output, "}");
    return MBWU_DONE;
}

static void release(void *state) {
    call_output_release(&((struct query *)state)->parts);
    lineitem_release(state);
    free(state);
}

static const struct mbwu_parameter parameters[] = {
    {"date", MBWU_TEXT, "1995-09-01", .help = "the first day of the month shipped in"}, {0}};

const struct mbwu_function builtin_tpch_q14 = {
    .version = MBWU_FUNCTION_VERSION,
    .inputs = 2,
    .name = "tpch-q14",
    .summary = "TPC-H query 14 on lineitem.tbl and part.tbl: the promotions' share of revenue",
    .parameters = parameters,
    .init = init,
    .process = process,
    .filter = lineitem_filter,
    .save = save,
    .merge = merge,
    .finish = finish,
    .release = release,
    .generate = tbl_generate,
};
