/* Chooses the core for a background task, after section IV of the BTS paper. It reads no clock and
 * takes no lock. Cores are numbered from 0. */
#pragma once

#include <stdint.h>

#include "common/random.h"

enum policy {
    POLICY_NONE,      /* there is no background work */
    POLICY_SAME_CORE, /* the core that took the request */
    POLICY_BTS,       /* an idle core at random, or else the least busy */
    POLICY_AUTO,      /* as BTS, but it stays put when all cores are about as busy */
};

/* What one core did in a window. A core that took no request is idle, whatever its time. */
struct core_use {
    uint64_t requests;
    int64_t busy_ns;
};

struct scheduler;

/* Until the first window ends, every core is idle. Release it with free. */
struct scheduler *scheduler_new(enum policy policy, unsigned cores, uint64_t seed);
/* Takes a window's use of each core, which decides the choices of the next. */
void scheduler_observe(struct scheduler *scheduler, const struct core_use *uses);
unsigned scheduler_choose(struct scheduler *scheduler, unsigned request_core);
