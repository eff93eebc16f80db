#include "controller/run/store_state.h"

#include <math.h>

/* Totals are added up, and levels are averaged by work. */
static struct round_summary add_up(const struct round_summary *rounds, size_t count, double from,
                                   double to) {
    struct round_summary sum = {0};
    double start = 0;
    for (const struct round_summary *round = rounds; round < rounds + count; round++) {
        double end = start + round->operations, inside = fmin(end, to) - fmax(start, from);
        bool stalled_inside = round->operations == 0 && start > from && start <= to;
        double share = stalled_inside ? 1 : inside / round->operations;
        start = end;
        if (!(share > 0))
            continue;
        sum.seconds += share * round->seconds;
        sum.wops += share * round->seconds * round->wops;
        sum.written_bytes += share * round->written_bytes;
        for (int i = 0; i < STORE_COUNTERS; i++)
            sum.counters[i] +=
                round->counters[i] * (i < STORE_FIRST_LEVEL ? share : inside / (to - from));
    }
    sum.wops /= sum.seconds;
    return sum;
}

struct ageing_step *store_state_add_step(struct ageing_curve *curve,
                                         const struct round_summary *rounds, size_t count,
                                         double from, double to) {
    struct round_summary sum = add_up(rounds, count, from, to);
    const double *counters = sum.counters;
    double blocks = counters[STORE_BLOCKS_ASKED];
    struct ageing_step *step = ageing_curve_add(curve, sum.seconds, to - from, sum.written_bytes);
    step->figures[AGEING_WOPS] = sum.wops;
    step->figures[AGEING_BLOCKS_PER_OPERATION] = blocks / (to - from);
    step->figures[AGEING_MISS_SHARE] =
        1 - (counters[STORE_BLOCKS_CACHED] + counters[STORE_BLOCKS_PAGED]) / blocks;
    step->figures[AGEING_PENDING_BYTES] = counters[STORE_PENDING_COMPACTION_BYTES];
    return step;
}

const char *store_state_find_drift(const struct round_summary *batches, size_t count) {
    struct ageing_curve curve = {0};
    /* WOPS is left out, as the analysis applies the same test to it. */
    for (size_t i = 0; i < count; i++)
        store_state_add_step(&curve, &batches[i], 1, 0, batches[i].operations)
            ->figures[AGEING_WOPS] = NAN;
    enum ageing_figure figure = ageing_find_drift(&curve);
    ageing_curve_release(&curve);
    return figure < AGEING_FIGURES ? ageing_figure_label(figure) : NULL;
}
