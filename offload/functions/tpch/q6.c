/* TPC-H query 6, the forecast of a change in revenue. */
#include <math.h>
#include <stdlib.h>

#include "offload/functions/tpch/sums.h"
#include "offload/functions/tpch/tbl.h"

/* A decimal such as 0.07 is not exact in a double. */
#define ROUNDING 1e-6

enum { DATE, DISCOUNT, QUANTITY };

struct query {
    struct lineitem lineitem;
    exact_sum revenue; /* in hundredths of a cent */
};

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    uint32_t date;
    if (!tbl_read_date(setup->values[DATE].text, &date, fault))
        return NULL;
    double discount = 100 * setup->values[DISCOUNT].number;
    struct query *query = xcalloc(1, sizeof *query);
    query->lineitem = lineitem_new();
    query->lineitem.where = (struct selection){
        .first_day = date,
        .last_day = date + 10000 - 1,
        .least_discount = (int64_t)ceil(discount - ROUNDING) - 1,
        .most_discount = (int64_t)floor(discount + ROUNDING) + 1,
        .most_quantity = (int64_t)ceil(100 * setup->values[QUANTITY].number - ROUNDING) - 1};
    layout->stream_record_bytes = sizeof(struct item);
    return query;
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)output;
    struct query *query = state;
    size_t count = 0;
    const struct item *items = lineitem_select(&query->lineitem, page, &count, fault);
    for (size_t i = 0; items && i < count; i++)
        query->revenue += items[i].price * items[i].discount;
    return items != NULL;
}

static void save(void *state, struct mbwu_output *output) {
    mbwu_emit(output, &((struct query *)state)->revenue, sizeof(exact_sum));
}

static bool merge(void *state, const void *saved, size_t size, struct mbwu_fault *fault) {
    return sums_merge(&((struct query *)state)->revenue, 1, saved, size, fault);
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    tbl_print(output, "{\"revenue\": ", ((struct query *)state)->revenue, 10000);
    mbwu_printf(output, "}");
    return MBWU_DONE;
}

static void release(void *state) {
    lineitem_release(state);
    free(state);
}

static const struct mbwu_parameter parameters[] = {
    [DATE] = {"date", MBWU_TEXT, "1994-01-01", .help = "the first day of the year shipped in"},
    [DISCOUNT] = {"discount", MBWU_NUMBER, "0.06", "select discounts within 0.01 of this", 0, 1},
    [QUANTITY] = {"quantity", MBWU_NUMBER, "24", "select quantities below this", 0, 1e7},
    {0},
};

const struct mbwu_function builtin_tpch_q6 = {
    .version = MBWU_FUNCTION_VERSION,
    .inputs = 1,
    .name = "tpch-q6",
    .summary = "TPC-H query 6 on lineitem.tbl: the revenue given away in discounts",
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
