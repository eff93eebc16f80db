/* collectd stamps values with the wall clock, which can step. This turns stamps into monotonic
 * times. A zeroed struct is ready. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct wall_clock {
    bool known;
    int64_t offset_ns;         /* wall less monotonic */
    int64_t earlier_offset_ns; /* before the last step */
    int64_t stepped_back_ns;   /* in all */
};

/* The two clocks' offset now, true even if the thread is preempted between the readings. */
int64_t wall_clock_measure_offset(void);
void wall_clock_observe(struct wall_clock *clock, int64_t offset_ns);
/* `stamp_ns` was taken a short while before `now_ns`, on either side of the last step. */
int64_t wall_clock_to_monotonic(const struct wall_clock *clock, int64_t stamp_ns, int64_t now_ns);
