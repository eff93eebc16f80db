/* Which side processes a page. */
#pragma once

#include <stdint.h>

#include "common/error.h"

enum placement_kind {
    PLACE_FIXED,   /* a share of the pages on the drive: 0 is "host" and 1 is "drive" */
    PLACE_FILTER,  /* the drive filters every page, and the host processes what is left */
    PLACE_DYNAMIC, /* on the drive, unless its queue is full */
    /* Nothing is processed: these time one stage alone. */
    PLACE_MEDIUM_ALONE,
    PLACE_LINK_ALONE,
};

struct placement {
    enum placement_kind kind;
    double share;
};

/* host, drive, filter, dynamic, or a number from 0 to 1. */
bool placement_parse(const char *text, struct placement *placement, struct error *err);

static inline bool placement_uses_drive(struct placement placement) {
    return placement.kind == PLACE_FIXED ? placement.share > 0 : placement.kind <= PLACE_DYNAMIC;
}

static inline bool placement_uses_host(struct placement placement) {
    return placement.kind != PLACE_FIXED || placement.share < 1;
}

/* Of a fixed share, whose pages are spread evenly. */
static inline bool placement_on_drive(struct placement placement, uint64_t page) {
    return (uint64_t)((double)(page + 1) * placement.share + 0.5) >
           (uint64_t)((double)page * placement.share + 0.5);
}
