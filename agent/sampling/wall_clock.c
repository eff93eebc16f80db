#include "agent/sampling/wall_clock.h"

#include <stdlib.h>

#include "common/clock.h"

/* Slewing moves both clocks alike, so the offset changes only by steps and measuring noise. */
#define NOISE_NS NS_PER_MS
#define TRIES 16

int64_t wall_clock_measure_offset(void) {
    for (int tries = 1;; tries++) {
        int64_t before_ns = clock_now_ns();
        int64_t wall_ns = clock_wall_ns();
        if (clock_now_ns() - before_ns < NOISE_NS / 4 || tries == TRIES)
            return wall_ns - before_ns;
    }
}

void wall_clock_observe(struct wall_clock *clock, int64_t offset_ns) {
    if (!clock->known)
        *clock = (struct wall_clock){true, offset_ns, offset_ns, 0};
    if (llabs(offset_ns - clock->offset_ns) < NOISE_NS)
        return;
    if (offset_ns < clock->offset_ns)
        clock->stepped_back_ns += clock->offset_ns - offset_ns;
    clock->earlier_offset_ns = clock->offset_ns;
    clock->offset_ns = offset_ns;
}

int64_t wall_clock_to_monotonic(const struct wall_clock *clock, int64_t stamp_ns, int64_t now_ns) {
    int64_t at_ns = stamp_ns - clock->offset_ns;
    int64_t other_ns = stamp_ns - clock->earlier_offset_ns;
    if (other_ns <= now_ns + NOISE_NS && llabs(now_ns - other_ns) < llabs(now_ns - at_ns))
        at_ns = other_ns;
    return at_ns < now_ns ? at_ns : now_ns;
}
