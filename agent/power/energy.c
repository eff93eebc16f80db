#include "agent/power/energy.h"

#include "common/clock.h"

#define STUCK_NS (3 * NS_PER_S)

bool energy_add(struct energy_total *total, double gained_joules, int64_t now_ns,
                struct meter_reading *reading, struct error *err) {
    int64_t span_ns = now_ns - total->moved_ns;
    reading->power_pending = true;
    if (total->moved_ns && gained_joules == 0) {
        total->stuck |= span_ns > STUCK_NS;
        return !total->stuck || error_set(err, "the energy counter does not advance");
    }
    if (total->moved_ns && !total->stuck) {
        total->joules += gained_joules;
        reading->power = gained_joules / clock_seconds(span_ns);
        reading->at_ns = now_ns - span_ns / 2;
        reading->power_pending = false;
    }
    total->stuck = false;
    total->moved_ns = reading->joules_at_ns = now_ns;
    reading->joules = total->joules;
    return true;
}

void energy_drop_baseline(struct energy_total *total) {
    total->moved_ns = 0;
}
