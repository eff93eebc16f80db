/* TPC-H query 1, the pricing summary report. */
#include <inttypes.h>
#include <stdlib.h>

#include "offload/functions/tpch/sums.h"
#include "offload/functions/tpch/tbl.h"

#define LETTERS 26
#define GROUPS (LETTERS * LETTERS)

enum { COUNT, QUANTITY, PRICE, DISCOUNTED, CHARGE, DISCOUNT, SUMS };

struct query {
    struct lineitem lineitem;
    exact_sum sums[GROUPS * SUMS];
};

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    (void)fault;
    struct query *query = xcalloc(1, sizeof *query);
    query->lineitem = lineitem_new();
    query->lineitem.where.last_day = tbl_add_days(19981201, -(int)setup->values[0].integer);
    layout->stream_record_bytes = sizeof(struct item);
    return query;
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)output;
    struct query *query = state;
    size_t count = 0;
    const struct item *items = lineitem_select(&query->lineitem, page, &count, fault);
    for (size_t i = 0; items && i < count; i++) {
        const struct item *item = &items[i];
        size_t group = (size_t)(item->flag - 'A') * LETTERS + (size_t)(item->status - 'A');
        if (group >= GROUPS)
            return merge_refuse(fault);
        exact_sum *sums = &query->sums[group * SUMS];
        uint64_t discounted = item->price * (100U - item->discount);
        sums[COUNT]++;
        sums[QUANTITY] += item->quantity;
        sums[PRICE] += item->price;
        sums[DISCOUNTED] += discounted;
        sums[CHARGE] += discounted * (100U + item->tax);
        sums[DISCOUNT] += item->discount;
    }
    return items != NULL;
}

static void save(void *state, struct mbwu_output *output) {
    const struct query *query = state;
    mbwu_emit(output, query->sums, sizeof query->sums);
}

static bool merge(void *state, const void *saved, size_t size, struct mbwu_fault *fault) {
    return sums_merge(((struct query *)state)->sums, GROUPS * SUMS, saved, size, fault);
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    const struct query *query = state;
    mbwu_printf(output, "{\"rows\": [");
    for (int group = 0, listed = 0; group < GROUPS; group++) {
        const exact_sum *sums = &query->sums[group * SUMS];
        if (!sums[COUNT])
            continue;
        mbwu_printf(output, "%s{\"l_returnflag\": \"%c\", \"l_linestatus\": \"%c\"",
                    listed++ ? ", " : "", 'A' + group / LETTERS, 'A' + group % LETTERS);
        tbl_print(output, ", \"sum_qty\": ", sums[QUANTITY], 100);
        tbl_print(output, ", \"sum_base_price\": ", sums[PRICE], 100);
        tbl_print(output, ", \"sum_disc_price\": ", sums[DISCOUNTED], 10000);
        tbl_print(output, ", \"sum_charge\": ", sums[CHARGE], 1000000);
        tbl_print(output, ", \"avg_qty\": ", sums[QUANTITY], 100 * sums[COUNT]);
        tbl_print(output, ", \"avg_price\": ", sums[PRICE], 100 * sums[COUNT]);
        tbl_print(output, ", \"avg_disc\": ", sums[DISCOUNT], 100 * sums[COUNT]);
        mbwu_printf(output, ", \"count_order\": %" PRIu64 "}", (uint64_t)sums[COUNT]);
    }
    mbwu_printf(output, "]}");
    return MBWU_DONE;
}

static void release(void *state) {
    lineitem_release(state);
    free(state);
}

static const struct mbwu_parameter parameters[] = {
    {"delta", MBWU_INTEGER, "90", "leave out what shipped in so many days to 1998-12-01", 0, 36500},
    {0},
};

const struct mbwu_function builtin_tpch_q1 = {
    .version = MBWU_FUNCTION_VERSION,
    .inputs = 1,
    .name = "tpch-q1",
    .summary = "TPC-H query 1 on lineitem.tbl: the pricing summary",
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
