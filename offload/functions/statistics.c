/* The minimum, maximum and mean of each row of uint32. The stream has every row; the result has the
 * first rows, and the same figures over all. */
#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

#include "common/random.h"
#include "offload/functions/call.h"
#include "offload/functions/simd.h"
#include "offload/functions/tally.h"

enum { COLUMNS, LIMIT };

struct row {
    uint64_t index, sum;
    uint32_t minimum, maximum;
};

struct whole {
    unsigned __int128 sum;
    uint64_t rows;
    uint32_t minimum, maximum;
};

struct reducer {
    size_t columns;
    uint64_t limit;
    struct row (*reduce)(const uint8_t *data, size_t columns);
    struct whole whole;
    struct mbwu_output kept; /* of struct row */
};

SIMD_BODY struct row reduce(const uint8_t *data, size_t columns) {
    uint32_t minimum = UINT32_MAX, maximum = 0;
    uint64_t sum = 0;
    for (size_t i = 0; i < columns; i++) {
        uint32_t value;
        memcpy(&value, data + i * sizeof value, sizeof value);
        minimum = MIN(minimum, value);
        maximum = MAX(maximum, value);
        sum += value;
    }
    return (struct row){0, sum, minimum, maximum};
}

static struct row reduce_plain(const uint8_t *data, size_t columns) {
    return reduce(data, columns);
}

SIMD_TARGET static struct row reduce_vector(const uint8_t *data, size_t columns) {
    return reduce(data, columns);
}

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    (void)fault;
    struct reducer *reducer = xcalloc(1, sizeof *reducer);
    *reducer = (struct reducer){.columns = (size_t)setup->values[COLUMNS].integer,
                                .limit = (uint64_t)setup->values[LIMIT].integer,
                                .reduce = SIMD_CHOOSE(reduce_vector, reduce_plain),
                                .whole.minimum = UINT32_MAX,
                                .kept = call_output()};
    layout->record_bytes[0] = (uint32_t)(reducer->columns * sizeof(uint32_t));
    layout->stream_record_bytes = sizeof(struct row);
    return reducer;
}

static struct row row_at(const struct reducer *reducer, const struct mbwu_span *span, size_t at) {
    struct row row = reducer->reduce(span->data + at, reducer->columns);
    row.index = (span->offset + at) / (reducer->columns * sizeof(uint32_t));
    return row;
}

static void add(struct whole *whole, struct whole part) {
    *whole = (struct whole){whole->sum + part.sum, whole->rows + part.rows,
                            MIN(whole->minimum, part.minimum), MAX(whole->maximum, part.maximum)};
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)output;
    struct reducer *reducer = state;
    const struct mbwu_span *span = page->spans;
    struct row row;
    size_t step = page->filtered ? sizeof row : reducer->columns * sizeof(uint32_t);
    if (span->size % step)
        return merge_refuse(fault);
    for (size_t at = 0; at < span->size; at += step) {
        if (page->filtered)
            memcpy(&row, span->data + at, sizeof row);
        else
            row = row_at(reducer, span, at);
        add(&reducer->whole, (struct whole){row.sum, 1, row.minimum, row.maximum});
        if (row.index < reducer->limit)
            mbwu_emit(&reducer->kept, &row, sizeof row);
    }
    return true;
}

static bool filter(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                   struct mbwu_fault *fault) {
    (void)fault;
    const struct reducer *reducer = state;
    for (size_t at = 0; at < page->spans->size; at += reducer->columns * sizeof(uint32_t)) {
        struct row row = row_at(reducer, page->spans, at);
        mbwu_emit(output, &row, sizeof row);
    }
    return true;
}

static void save(void *state, struct mbwu_output *output) {
    const struct reducer *reducer = state;
    mbwu_emit(output, &reducer->whole, sizeof reducer->whole);
    mbwu_emit(output, reducer->kept.data, reducer->kept.size);
}

static bool merge(void *state, const void *saved, size_t size, struct mbwu_fault *fault) {
    struct reducer *reducer = state;
    struct whole part;
    if (size < sizeof part || (size - sizeof part) % sizeof(struct row))
        return merge_refuse(fault);
    memcpy(&part, saved, sizeof part);
    add(&reducer->whole, part);
    mbwu_emit(&reducer->kept, (const uint8_t *)saved + sizeof part, size - sizeof part);
    return true;
}

static int by_index(const void *left, const void *right) {
    const struct row *a = left, *b = right;
    return (a->index > b->index) - (a->index < b->index);
}

static void print_figures(struct mbwu_output *output, struct whole of, size_t columns) {
    if (of.rows == 0)
        mbwu_printf(output, "\"minimum\": null, \"maximum\": null, \"mean\": null");
    else
        mbwu_printf(output, "\"minimum\": %u, \"maximum\": %u, \"mean\": %.17g", of.minimum,
                    of.maximum, (double)of.sum / (double)(of.rows * columns));
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    struct reducer *reducer = state;
    struct row *rows = (struct row *)reducer->kept.data;
    size_t count = reducer->kept.size / sizeof *rows;
    if (count)
        qsort(rows, count, sizeof *rows, by_index);
    mbwu_printf(output, "{\"count\": %" PRIu64 ", ", reducer->whole.rows);
    print_figures(output, reducer->whole, reducer->columns);
    mbwu_printf(output, ", \"rows\": [");
    for (size_t i = 0; i < count; i++) {
        mbwu_printf(output, "%s{", i ? ", " : "");
        print_figures(output, (struct whole){rows[i].sum, 1, rows[i].minimum, rows[i].maximum},
                      reducer->columns);
        mbwu_printf(output, "}");
    }
    mbwu_printf(output, "]}");
    return MBWU_DONE;
}

static void release(void *state) {
    call_output_release(&((struct reducer *)state)->kept);
    free(state);
}

static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    (void)input;
    struct random random = {request->seed};
    uint64_t columns = (uint64_t)request->values[COLUMNS].integer;
    for (uint64_t i = 0; i < request->size_bytes / sizeof(uint32_t) / columns * columns; i++) {
        uint32_t value = (uint32_t)random_next(&random);
        mbwu_emit(output, &value, sizeof value);
    }
}

static const struct mbwu_parameter parameters[] = {
    [COLUMNS] = {"columns", MBWU_INTEGER, "4096", "the numbers in a row", 1, 0x1p20},
    [LIMIT] = {"limit", MBWU_INTEGER, "1000", "how many of the first rows the result lists", 0,
               0x1p19},
    {0},
};

const struct mbwu_function builtin_statistics = {
    .version = MBWU_FUNCTION_VERSION,
    .flags = MBWU_PLACED,
    .inputs = 1,
    .name = "statistics",
    .summary = "the minimum, maximum and mean of each row of uint32",
    .parameters = parameters,
    .init = init,
    .process = process,
    .filter = filter,
    .save = save,
    .merge = merge,
    .finish = finish,
    .release = release,
    .generate = generate,
};
