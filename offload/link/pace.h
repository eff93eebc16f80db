/* Holds work to a rate, evenly: what stands in for a slower link or processor. */
#pragma once

#include "common/clock.h"

/* A sleep overshoots, and so much of that is given back to the work after it. */
#define PACE_SLACK_NS NS_PER_MS

struct pace {
    int64_t free_ns;
};

/* Work that began at `start_ns` is to take `cost_ns`. Returns once it has. */
static inline void pace_wait(struct pace *pace, int64_t start_ns, int64_t cost_ns) {
    if (pace->free_ns < start_ns - PACE_SLACK_NS)
        pace->free_ns = start_ns - (pace->free_ns ? PACE_SLACK_NS : 0);
    pace->free_ns += cost_ns;
    clock_sleep_until(pace->free_ns);
}
