/* The long-run rate of a run that is known only from its log, and so was not aged beforehand. */
#pragma once

#include <stddef.h>

#include "controller/analysis/estimate.h"

#define SETTLED_MIN_INTERVALS 20

struct settled_sample {
    double seconds;
    double operations; /* so far */
};

enum settled_state {
    SETTLED_TOO_SHORT,   /* under SETTLED_MIN_INTERVALS intervals, or a batch without a sample */
    SETTLED_DISORDERED,  /* a time or a count is unknown, or lower than the one before it */
    SETTLED_NOT_REACHED, /* the rate was still changing, or too erratic */
    SETTLED_REACHED,
};

/* Every figure is NAN unless the state is SETTLED_REACHED. */
struct settled {
    enum settled_state state;
    struct estimate wops;
    double from_s, to_s; /* the window, on the samples' clock */
};

/* The samples are in order of time, and need not be evenly spaced. */
struct settled settled_estimate(const struct settled_sample *samples, size_t count);
