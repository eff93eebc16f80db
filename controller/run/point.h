/* One point: every generator starts at one instant, warms up, and runs rounds. */
#pragma once

#include "controller/run/rounds.h"
#include "controller/run/stores.h"

struct point_schedule {
    int64_t warmup_ns, round_ns;
    Api__Experiment experiment;
    rounds_judge *judge;
    void *context; /* the judge's */
};

/* The first `point->media` stores are started. The point is in the records, finished, when this
 * returns true. */
bool point_measure(struct stores *stores, const struct point_record *point,
                   const struct point_schedule *schedule, struct error *err);

/* Such as "3 media x 8 threads, again", for the caller to free. */
char *point_describe(const struct point_record *point);
