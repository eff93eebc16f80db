/* One platform in one setup: find the media and threads that give the most WOPS, then measure that
 * point afresh. The next point depends only on the WOPS of those before it, so a resumed run finds
 * them in the records and arrives where it stopped. */
#pragma once

#include "controller/run/run.h"

bool sweep_run(struct run *run, const struct step *step, struct error *err);
