#include "kvserver/background/scheduler.h"

#include <sched.h>

#include "common/memory.h"

struct scheduler {
    enum policy policy;
    struct random random;
    unsigned cores, least_busy, idle_count;
    unsigned idle[CPU_SETSIZE];
    int64_t busy_ns[CPU_SETSIZE];
};

struct scheduler *scheduler_new(enum policy policy, unsigned cores, uint64_t seed) {
    struct scheduler *scheduler = xcalloc(1, sizeof *scheduler);
    scheduler->policy = policy;
    scheduler->random.state = seed;
    scheduler->cores = cores;
    for (unsigned core = 0; core < cores; core++)
        scheduler->idle[scheduler->idle_count++] = core;
    return scheduler;
}

void scheduler_observe(struct scheduler *scheduler, const struct core_use *uses) {
    scheduler->idle_count = scheduler->least_busy = 0;
    for (unsigned core = 0; core < scheduler->cores; core++) {
        scheduler->busy_ns[core] = uses[core].busy_ns;
        if (uses[core].requests == 0)
            scheduler->idle[scheduler->idle_count++] = core;
        if (uses[core].busy_ns < uses[scheduler->least_busy].busy_ns)
            scheduler->least_busy = core;
    }
}

unsigned scheduler_choose(struct scheduler *scheduler, unsigned request_core) {
    if (scheduler->policy != POLICY_BTS && scheduler->policy != POLICY_AUTO)
        return request_core;
    if (scheduler->idle_count)
        return scheduler->idle[random_below(&scheduler->random, scheduler->idle_count)];
    bool worth_moving =
        2 * scheduler->busy_ns[scheduler->least_busy] < scheduler->busy_ns[request_core];
    return scheduler->policy == POLICY_BTS || worth_moving ? scheduler->least_busy : request_core;
}
