/* A function's whole job as a list of pages, any of which can be run alone: what makes it a
 * workload, with one page as the operation. */
#pragma once

#include "common/buffer.h"
#include "offload/pages/label.h"
#include "offload/pages/reader.h"
#include "offload/sandbox/chain.h"

struct tour_stop {
    struct label label;
    uint32_t pass;
    uint64_t carried_at, carried_bytes; /* in the tour's bytes */
};

/* A zeroed one may be released. */
struct tour {
    struct buffer bytes;
    const struct tour_stop *stops;
    size_t count;
    struct reader *readers[MBWU_MAX_INPUTS];
    uint64_t input_bytes[MBWU_MAX_INPUTS];
};

/* Runs the function to its end on the inputs in the folder, and writes the list beside them. */
bool tour_make(const char *folder, const char *functions, const char *const *settings,
               const struct loader *loader, size_t page_bytes, struct error *err);

bool tour_open(struct tour *tour, const char *folder, bool direct, struct error *err);
void tour_release(struct tour *tour);
/* Any thread may call these two. `frame` is one of a pool. */
bool tour_begin_pass(const struct tour *tour, const struct tour_stop *stop, struct chain *chain,
                     const char *const *settings, struct error *err);
bool tour_read(const struct tour *tour, const struct tour_stop *stop, uint8_t *frame,
               struct mbwu_page *page, struct error *err);
