#include "common/clock.h"

#include <errno.h>

void clock_sleep_until(int64_t deadline_ns) {
    struct timespec deadline = clock_timespec(deadline_ns);
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, NULL) == EINTR) {
    }
}

void clock_sleep(int64_t duration_ns) {
    clock_sleep_until(clock_now_ns() + duration_ns);
}
