/* PageRank by power iteration: rank = (1 - damping) / n + damping * matrix * rank.
 *
 * Input 0 is a dense n by n float matrix, row by row; element (i, j) is the share of page j's rank
 * that goes to page i. Input 1 holds the n ranks to start from. Pass 0 gathers those, and each
 * later pass is one iteration. A row is summed by one instance, so dealing cannot change it. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "common/random.h"
#include "offload/functions/call.h"
#include "offload/functions/pagerank_dot.h"
#include "offload/functions/tally.h"

#define MOST_PAGES (MBWU_MAX_RECORD_BYTES / sizeof(float))
#define GENERATED_LINKS 8
#define GENERATED_REACH 16

enum { DAMPING, ITERATIONS, TOLERANCE, TOP };

struct ranked {
    uint32_t page;
    float rank;
};

struct ranker {
    size_t pages, top;
    uint32_t pass, most_iterations;
    double damping, tolerance;
    pagerank_dot *dot;
    float *before;
    struct mbwu_output found; /* of struct ranked */
};

static bool check_shape(const struct mbwu_setup *setup, struct mbwu_fault *fault) {
    uint64_t pages = setup->input_bytes[1] / sizeof(float);
    if (pages > MOST_PAGES)
        return mbwu_fail(fault, NULL, "the vector has over %zu ranks; give the matrix first",
                         MOST_PAGES);
    if (setup->input_bytes[1] % sizeof(float) ||
        setup->input_bytes[0] != pages * pages * sizeof(float))
        return mbwu_fail(fault, NULL,
                         "the matrix has %" PRIu64 " bytes and the vector %" PRIu64
                         "; give n by n 4-byte floats, and then n of them",
                         setup->input_bytes[0], setup->input_bytes[1]);
    return setup->pass == 0 || setup->carried_bytes == setup->input_bytes[1] || merge_refuse(fault);
}

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    if (!check_shape(setup, fault))
        return NULL;
    size_t pages = setup->input_bytes[1] / sizeof(float);
    struct ranker *ranker = xcalloc(1, sizeof *ranker);
    *ranker = (struct ranker){.pages = pages,
                              .top = (size_t)setup->values[TOP].integer,
                              .pass = setup->pass,
                              .most_iterations = (uint32_t)setup->values[ITERATIONS].integer,
                              .damping = setup->values[DAMPING].number,
                              .tolerance = setup->values[TOLERANCE].number,
                              .dot = pagerank_choose_dot(),
                              .before = xcalloc(pages + 1, sizeof(float)),
                              .found = call_output()};
    if (setup->pass > 0 && pages > 0)
        memcpy(ranker->before, setup->carried, setup->carried_bytes);
    layout->scan = setup->pass == 0 ? MBWU_SCAN_SECOND : MBWU_SCAN_FIRST;
    layout->preparatory = setup->pass == 0;
    layout->record_bytes[0] = (uint32_t)((pages ? pages : 1) * sizeof(float));
    layout->record_bytes[1] = sizeof(float);
    return ranker;
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)output;
    struct ranker *ranker = state;
    bool gathering = ranker->pass == 0;
    const struct mbwu_span *span = &page->spans[gathering];
    size_t record_bytes = sizeof(float) * (gathering ? 1 : ranker->pages);
    double jump = (1 - ranker->damping) / (double)ranker->pages;
    for (size_t at = 0; at < span->size; at += record_bytes) {
        const uint8_t *record = span->data + at;
        struct ranked found = {.page = (uint32_t)((span->offset + at) / record_bytes)};
        if (gathering)
            memcpy(&found.rank, record, sizeof found.rank);
        else
            found.rank =
                (float)(jump + ranker->damping *
                                   ranker->dot(record, (uint8_t *)ranker->before, ranker->pages));
        if (!isfinite(found.rank))
            return mbwu_fail(fault, record,
                             gathering ? "this rank is not a finite number"
                                       : "this row gives no finite rank; it must hold finite "
                                         "numbers, and each column must add up to at most 1");
        mbwu_emit(&ranker->found, &found, sizeof found);
    }
    return true;
}

static void save(void *state, struct mbwu_output *output) {
    struct ranker *ranker = state;
    mbwu_emit(output, ranker->found.data, ranker->found.size);
}

static bool merge(void *state, const void *saved, size_t size, struct mbwu_fault *fault) {
    struct ranker *ranker = state;
    if (size % sizeof(struct ranked) ||
        ranker->found.size + size > ranker->pages * sizeof(struct ranked))
        return merge_refuse(fault);
    mbwu_emit(&ranker->found, saved, size);
    return true;
}

static bool place_ranks(const struct ranker *ranker, float *ranks, struct mbwu_fault *fault) {
    const struct ranked *found = (const struct ranked *)ranker->found.data;
    if (ranker->found.size != ranker->pages * sizeof *found)
        return merge_refuse(fault);
    for (size_t i = 0; i < ranker->pages; i++)
        ranks[i] = NAN;
    for (size_t i = 0; i < ranker->pages; i++) {
        if (found[i].page >= ranker->pages || !isnan(ranks[found[i].page]) ||
            !isfinite(found[i].rank))
            return merge_refuse(fault);
        ranks[found[i].page] = found[i].rank;
    }
    return true;
}

static int by_rank(const void *left, const void *right) {
    const struct ranked *a = left, *b = right;
    if (a->rank != b->rank)
        return a->rank > b->rank ? -1 : 1;
    return a->page < b->page ? -1 : a->page > b->page;
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    struct ranker *ranker = state;
    AUTO_FREE float *ranks = xcalloc(ranker->pages + 1, sizeof *ranks);
    if (!place_ranks(ranker, ranks, fault))
        return MBWU_FAILED;
    double change = 0;
    for (size_t i = 0; i < ranker->pages; i++)
        change += fabs((double)ranks[i] - ranker->before[i]);
    bool converged = ranker->pages == 0 || (ranker->pass > 0 && change < ranker->tolerance);
    if (!converged && ranker->pass < ranker->most_iterations) {
        mbwu_emit(output, ranks, ranker->pages * sizeof *ranks);
        return MBWU_AGAIN;
    }
    struct ranked *found = (struct ranked *)ranker->found.data;
    if (ranker->pages > 0)
        qsort(found, ranker->pages, sizeof *found, by_rank);
    mbwu_printf(output, "{\"iterations\": %u, \"converged\": %s, \"top\": [", ranker->pass,
                converged ? "true" : "false");
    for (size_t i = 0; i < ranker->pages && i < ranker->top; i++)
        mbwu_printf(output, "%s{\"page\": %u, \"rank\": %.9g}", i ? ", " : "", found[i].page,
                    found[i].rank);
    mbwu_printf(output, "]}");
    return MBWU_DONE;
}

static void release(void *state) {
    struct ranker *ranker = state;
    if (!ranker)
        return;
    call_output_release(&ranker->found);
    free(ranker->before);
    free(ranker);
}

/* A page's first link favours a few hubs. The others go to its neighbours, so that rank spreads
 * over some tens of iterations, as it does on the web. */
static void generate_matrix(size_t pages, struct random *random, struct mbwu_output *output) {
    /* The links into each page, as lists; 0 ends one. */
    AUTO_FREE size_t *first = xcalloc(pages + 1, sizeof *first);
    AUTO_FREE size_t *next = xcalloc(pages * GENERATED_LINKS + 1, sizeof *next);
    AUTO_FREE float *row = xcalloc(pages + 1, sizeof *row);
    for (size_t link = 0; link < pages * GENERATED_LINKS; link++) {
        size_t to =
            link % GENERATED_LINKS == 0
                ? random_below(random, 1 + random_below(random, pages))
                : (link / GENERATED_LINKS + 1 + random_below(random, GENERATED_REACH)) % pages;
        next[link + 1] = first[to];
        first[to] = link + 1;
    }
    for (size_t page = 0; page < pages; page++) {
        memset(row, 0, pages * sizeof *row);
        for (size_t link = first[page]; link; link = next[link])
            row[(link - 1) / GENERATED_LINKS] += 1.0F / GENERATED_LINKS;
        mbwu_emit(output, row, pages * sizeof *row);
    }
}

static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    size_t pages = MIN((size_t)sqrt((double)request->size_bytes) / 2, MOST_PAGES);
    float even = 1 / (float)pages;
    if (input == 0)
        generate_matrix(pages, &(struct random){request->seed}, output);
    for (size_t i = 0; input == 1 && i < pages; i++)
        mbwu_emit(output, &even, sizeof even);
}

static const struct mbwu_parameter parameters[] = {
    [DAMPING] = {"damping", MBWU_NUMBER, "0.85", "the share of rank that follows links", 0, 1},
    [ITERATIONS] = {"iterations", MBWU_INTEGER, "100", "the most iterations", 1, 10000},
    [TOLERANCE] = {"tolerance", MBWU_NUMBER, "1e-6",
                   "stop once the ranks change by less than this in all", 0, 1},
    [TOP] = {"top", MBWU_INTEGER, "10", "how many of the highest ranks to give", 1, 1000},
    {0},
};

const struct mbwu_function builtin_pagerank = {
    .version = MBWU_FUNCTION_VERSION,
    .inputs = 2,
    .name = "pagerank",
    .summary = "PageRank of a dense float matrix, from a vector of starting ranks",
    .parameters = parameters,
    .init = init,
    .process = process,
    .save = save,
    .merge = merge,
    .finish = finish,
    .release = release,
    .generate = generate,
};
