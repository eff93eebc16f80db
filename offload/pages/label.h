/* A page without its pointers, for when it goes to another process or machine. */
#pragma once

#include "offload/mbwu/function.h"

#define LABEL_KEY_BYTES 4

struct label {
    uint64_t offsets[MBWU_MAX_INPUTS];
    uint32_t sizes[MBWU_MAX_INPUTS];
    uint8_t previous[MBWU_MAX_INPUTS][LABEL_KEY_BYTES];
    uint8_t has_previous[MBWU_MAX_INPUTS];
    uint8_t filtered, unused[5];
};

static inline struct label label_of(const struct mbwu_page *page) {
    struct label label = {.filtered = page->filtered};
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++) {
        const struct mbwu_span *span = &page->spans[i];
        label.offsets[i] = span->offset;
        label.sizes[i] = (uint32_t)span->size;
        label.has_previous[i] = span->previous != NULL;
        if (span->previous)
            memcpy(label.previous[i], span->previous, LABEL_KEY_BYTES);
    }
    return label;
}

static inline size_t label_bytes(const struct label *label) {
    return (size_t)label->sizes[0] + label->sizes[1];
}

/* The spans lie one after the other at `data`. The page points into the label too. */
static inline struct mbwu_page label_page(const struct label *label, const uint8_t *data) {
    struct mbwu_page page = {.filtered = label->filtered};
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; data += label->sizes[i++])
        page.spans[i] = (struct mbwu_span){data, label->sizes[i], label->offsets[i],
                                           label->has_previous[i] ? label->previous[i] : NULL};
    return page;
}
