/* Cuts a function's inputs into pages of whole records.
 *
 * A page is made in three steps. Planning and cutting go in the pages' order, one at a time;
 * reading, between them, may be done by several threads at once. Blocks are read as they lie, and
 * cutting moves the start of a record that a block left unfinished to the front of the next. */
#pragma once

#include "offload/pages/pool.h"
#include "offload/pages/source.h"

struct block {
    const struct piece *piece; /* NULL: nothing of this input is read */
    uint64_t at;               /* in the piece: a byte, or a stored page */
    size_t size;
    bool last; /* no record may go on after it */
};

struct page_plan {
    uint64_t index;
    struct block blocks[MBWU_MAX_INPUTS];
};

struct pager;

/* The sources must outlive it. */
struct pager *pager_new(const struct source sources[MBWU_MAX_INPUTS], size_t page_bytes);
void pager_free(struct pager *pager);
/* Starts a pass. */
bool pager_begin(struct pager *pager, const struct mbwu_layout *layout, struct error *err);

/* False while the next plan depends on a cut that is still to come. */
bool pager_can_plan(const struct pager *pager);
/* False at the end of the pass. */
bool pager_plan(struct pager *pager, struct page_plan *plan);
/* `frame` is one of a pool. */
bool pager_read(struct page_plan *plan, uint8_t *frame, struct error *err);
bool pager_can_cut(const struct pager *pager, const struct page_plan *plan);
/* The page is empty while a record goes on through its whole block. */
bool pager_cut(struct pager *pager, const struct page_plan *plan, uint8_t *frame,
               struct mbwu_page *page, struct error *err);

static inline size_t page_plan_bytes(const struct page_plan *plan) {
    return plan->blocks[0].size + plan->blocks[1].size;
}

/* All three steps, for one thread alone: 1 with a page, 0 at the end, or -1. */
int pager_next(struct pager *pager, uint8_t *frame, struct mbwu_page *page, struct error *err);
