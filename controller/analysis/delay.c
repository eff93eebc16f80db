#include "controller/analysis/delay.h"

#include "controller/analysis/work.h"

/* A wait that the kernel did not count is taken as none. */
static double less_wait(double seconds, double wait_s) {
    seconds -= isnan(wait_s) ? 0 : wait_s;
    return seconds < 0 ? 0 : seconds;
}

struct delay delay_of(const struct work *work, bool remote) {
    double store_s = work->counters[STORE_PROCESS_CPU_WAIT_S];
    double client_s = remote ? work->counters[GENERATOR_CPU_WAIT_S] : NAN;
    double outside_s = remote ? work->latency_s - work->counters[STORE_BUSY_S] : NAN;
    double each = quotient(1, work->operations);
    return (struct delay){.latency = each * work->latency_s,
                          .medium = each * less_wait(work_medium_wait_s(work), store_s),
                          .outside = each * less_wait(less_wait(outside_s, store_s), client_s),
                          .store_cpu = each * store_s,
                          .client_cpu = each * client_s};
}

struct delay delay_added(struct delay fewer, struct delay more) {
    return (struct delay){more.latency - fewer.latency, more.medium - fewer.medium,
                          more.outside - fewer.outside, more.store_cpu - fewer.store_cpu,
                          more.client_cpu - fewer.client_cpu};
}

struct delay delay_shares(struct delay delay) {
    return (struct delay){
        share_of(delay.latency, delay.latency), share_of(delay.medium, delay.latency),
        share_of(delay.outside, delay.latency), share_of(delay.store_cpu, delay.latency),
        share_of(delay.client_cpu, delay.latency)};
}
