/* The unit belongs to a drive model, not to one drive. So each of the reference platform's drives
 * is first measured alone, and the unit is taken on the median one. */
#pragma once

#include "controller/run/sweep_point.h"

/* Puts the median drive first in the unit's sweep, notes in the run which drives differ from it,
 * and records the fact `drive_check`. With fewer than two separate drives it does nothing. */
bool drive_check_run(struct sweep *sweep, struct error *err);

/* Has a platform's sweep use the drives that differ last, so that a slow one cannot end it early.
 */
void drive_check_order(struct sweep *sweep);
