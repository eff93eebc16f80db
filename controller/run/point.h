/* One point: every generator starts at one instant, warms up, and runs rounds until steady. */
#pragma once

#include "controller/run/stores.h"

/* The first `point->media` stores are started. The point is in the records, finished, when this
 * returns true. */
bool point_measure(struct stores *stores, const struct point_record *point, double *wops,
                   struct error *err);
