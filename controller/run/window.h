/* How long each kind of point runs, and which of its rounds count.
 *
 * A store that writes swings between flushes and compactions, so a mean over part of a cycle is
 * wrong however flat it looks. Every window therefore holds whole cycles. */
#pragma once

#include "controller/run/point.h"

/* Chooses the point's window, and measures it. `expected_wops` is what the same media and threads
 * gave before, or NAN. */
bool window_measure(struct stores *stores, struct point_record *point, double expected_wops,
                    struct error *err);

/* With fewer than five rounds no result can be valid. Such a run is only a quick look, so no time
 * is spent on lengthening, repeating or warming anything. */
bool window_is_quick(const struct measure *measure);
/* How often a reported window may be measured, each time with batches twice as long. */
unsigned window_attempts(const struct measure *measure);
