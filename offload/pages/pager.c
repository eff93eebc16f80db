#include "offload/pages/pager.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

#include "common/buffer.h"
#include "common/memory.h"
#include "offload/pages/by_key.h"
#include "offload/pages/label.h"
#include "offload/pages/records.h"

struct cursor {
    const struct source *source;
    size_t piece; /* the next block's, and its place there */
    uint64_t at;
    uint64_t offset; /* in the input, of what is left over */
    struct buffer left_over;
    uint8_t previous[LABEL_KEY_BYTES];
};

struct pager {
    size_t page_bytes;
    struct mbwu_layout layout;
    struct cursor cursors[MBWU_MAX_INPUTS];
    uint64_t planned, cut;
};

struct pager *pager_new(const struct source sources[MBWU_MAX_INPUTS], size_t page_bytes) {
    struct pager *pager = xcalloc(1, sizeof *pager);
    pager->page_bytes = page_bytes;
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++)
        pager->cursors[i] = (struct cursor){&sources[i], .piece = sources[i].count};
    return pager;
}

void pager_free(struct pager *pager) {
    for (unsigned i = 0; pager && i < MBWU_MAX_INPUTS; i++)
        buffer_release(&pager->cursors[i].left_over);
    free(pager);
}

static bool check_layout(const struct pager *pager, struct error *err) {
    const struct mbwu_layout *layout = &pager->layout;
    const uint32_t *sizes = layout->record_bytes;
    const struct source *a = pager->cursors[0].source, *b = pager->cursors[1].source;
    bool paired = layout->scan == MBWU_SCAN_PAIRED, by_key = layout->scan == MBWU_SCAN_BY_KEY;
    if (layout->scan > MBWU_SCAN_BY_KEY || MAX(sizes[0], sizes[1]) > MBWU_MAX_RECORD_BYTES ||
        ((paired || by_key) && (sizes[0] != sizes[1] || sizes[0] == MBWU_LINES)) ||
        (by_key && sizes[0] != LABEL_KEY_BYTES))
        return error_input(err, "the function asks for a layout that there is not");
    for (unsigned i = 0; (paired || by_key) && i < MBWU_MAX_INPUTS; i++) {
        const struct source *source = pager->cursors[i].source;
        if (source->count > 1 || (source->count && source->pieces->stored.page_bytes))
            return error_input(err, "this function reads two inputs side by side, so each must be "
                                    "one extent of an ordinary file");
    }
    return !paired || a->size == b->size ||
           error_input(err,
                       "the inputs must be of one size, but have %" PRIu64 " and %" PRIu64 " bytes",
                       a->size, b->size);
}

bool pager_begin(struct pager *pager, const struct mbwu_layout *layout, struct error *err) {
    pager->layout = *layout;
    pager->planned = pager->cut = 0;
    bool ok = check_layout(pager, err);
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++) {
        struct cursor *cursor = &pager->cursors[i];
        bool skipped = !ok || layout->scan == (i == 0 ? MBWU_SCAN_SECOND : MBWU_SCAN_FIRST);
        cursor->piece = skipped ? cursor->source->count : 0;
        cursor->at = cursor->offset = cursor->left_over.length = 0;
    }
    return ok;
}

static bool has_more(const struct cursor *cursor) {
    return cursor->piece < cursor->source->count;
}

/* A record may span extents, but not the end of a file. */
static struct block take_block(struct cursor *cursor, size_t page_bytes) {
    const struct piece *piece = &cursor->source->pieces[cursor->piece];
    const struct stored_header *stored = &piece->stored;
    struct block block = {piece, cursor->at, .size = stored->page_bytes};
    if (!stored->page_bytes)
        block.size = MIN(page_bytes, piece->size - cursor->at);
    cursor->at += stored->page_bytes ? 1 : block.size;
    if (cursor->at < (stored->page_bytes ? stored->pages : piece->size))
        return block;
    cursor->piece++;
    cursor->at = 0;
    block.last = !has_more(cursor) || stored->page_bytes ||
                 piece->offset + piece->size == reader_size_bytes(piece->reader);
    return block;
}

bool pager_can_plan(const struct pager *pager) {
    return pager->layout.scan != MBWU_SCAN_BY_KEY || pager->cut == pager->planned;
}

bool pager_plan(struct pager *pager, struct page_plan *plan) {
    bool by_key = pager->layout.scan == MBWU_SCAN_BY_KEY, any = false;
    bool both = by_key || pager->layout.scan == MBWU_SCAN_PAIRED;
    *plan = (struct page_plan){.index = pager->planned};
    for (unsigned i = 0; i < MBWU_MAX_INPUTS && (both || !any); i++) {
        struct cursor *cursor = &pager->cursors[i];
        size_t at_hand = by_key ? cursor->left_over.length : 0;
        any |= has_more(cursor) || at_hand;
        if (has_more(cursor) && at_hand < pager->page_bytes)
            plan->blocks[i] = take_block(cursor, pager->page_bytes);
    }
    pager->planned += any;
    return any;
}

static uint8_t *block_memory(uint8_t *frame, unsigned input) {
    return frame + input * POOL_AREA_BYTES + POOL_HEAD_BYTES;
}

bool pager_read(struct page_plan *plan, uint8_t *frame, struct error *err) {
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++) {
        struct block *block = &plan->blocks[i];
        const struct piece *piece = block->piece;
        if (piece && !(piece->stored.page_bytes
                           ? stored_read(piece->reader, piece->stored.page_bytes, block->at,
                                         block_memory(frame, i), &block->size, err)
                           : reader_read(piece->reader, piece->offset + block->at,
                                         block_memory(frame, i), block->size, err)))
            return false;
    }
    return true;
}

bool pager_can_cut(const struct pager *pager, const struct page_plan *plan) {
    return pager->cut == plan->index;
}

/* The whole records that are at hand, and in `size` all the bytes that are. */
static bool gather(const struct pager *pager, const struct block *block, unsigned input,
                   uint8_t *frame, struct mbwu_span *span, size_t *size, struct error *err) {
    const struct cursor *cursor = &pager->cursors[input];
    size_t record_bytes = pager->layout.record_bytes[input], left = cursor->left_over.length;
    uint8_t *data = block_memory(frame, input) - left;
    if (left)
        memcpy(data, cursor->left_over.data, left);
    *size = left + block->size;
    *span =
        (struct mbwu_span){data, records_whole(data, *size, record_bytes), cursor->offset, NULL};
    if (pager->layout.scan == MBWU_SCAN_BY_KEY && cursor->offset)
        span->previous = memcpy(data - LABEL_KEY_BYTES, cursor->previous, LABEL_KEY_BYTES);
    size_t rest = *size - span->size;
    if (rest > MBWU_MAX_RECORD_BYTES) {
        error_input(err, "the line is longer than 4 MiB");
    } else if (rest && block->last && record_bytes != MBWU_LINES) {
        error_input(err, "the input ends after %zu of this record's %zu bytes", rest, record_bytes);
    } else {
        if (rest && block->last) {
            data[*size] = '\n';
            span->size = *size + 1;
        }
        return true;
    }
    return source_blame(cursor->source, span->offset + span->size, record_bytes, err);
}

bool pager_cut(struct pager *pager, const struct page_plan *plan, uint8_t *frame,
               struct mbwu_page *page, struct error *err) {
    bool by_key = pager->layout.scan == MBWU_SCAN_BY_KEY, more[MBWU_MAX_INPUTS];
    size_t sizes[MBWU_MAX_INPUTS];
    *page = (struct mbwu_page){0};
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++) {
        more[i] = has_more(&pager->cursors[i]);
        if (!gather(pager, &plan->blocks[i], i, frame, &page->spans[i], &sizes[i], err))
            return false;
    }
    if (by_key)
        by_key_cut(page->spans, more);
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++) {
        struct cursor *cursor = &pager->cursors[i];
        const struct mbwu_span *span = &page->spans[i];
        size_t taken = MIN(span->size, sizes[i]);
        if (by_key && taken)
            memcpy(cursor->previous, span->data + taken - LABEL_KEY_BYTES, LABEL_KEY_BYTES);
        cursor->offset += taken;
        cursor->left_over.length = 0;
        buffer_append(&cursor->left_over, span->data + taken, sizes[i] - taken);
    }
    pager->cut++;
    return true;
}

int pager_next(struct pager *pager, uint8_t *frame, struct mbwu_page *page, struct error *err) {
    struct page_plan plan;
    if (!pager_plan(pager, &plan))
        return 0;
    return pager_read(&plan, frame, err) && pager_cut(pager, &plan, frame, page, err) ? 1 : -1;
}
