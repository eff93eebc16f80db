/* Power from a device that counts energy. Zeroed, it has no baseline. */
#pragma once

#include "agent/power/meter.h"

struct energy_total {
    int64_t moved_ns; /* when the counter last moved; 0 without a baseline */
    double joules;
    bool stuck;
};

/* Takes the energy gained since the last call, which is ignored if there is no baseline. The power
 * is the mean since the counter last moved, and is timed at the middle of that span. A counter that
 * stands still for long is an error, not 0 W. */
bool energy_add(struct energy_total *total, double gained_joules, int64_t now_ns,
                struct meter_reading *reading, struct error *err);
/* After a failed read: what was used meanwhile is unknown. */
void energy_drop_baseline(struct energy_total *total);
