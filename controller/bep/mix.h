/* The cheapest system of plain drives, computational drives and host cores that reaches a rate. */
#pragma once

#include "controller/bep/model.h"

/* Dollars; NAN where unknown. */
struct bep_prices {
    double host;     /* without drives, and without cores if those have a price */
    double csd_host; /* the same for a host that holds computational drives alone */
    double core, ssd, csd;
};

struct bep_room {
    unsigned slots, cores;
    unsigned least_drives; /* that the data needs for its capacity */
};

struct bep_mix {
    bool found;
    unsigned ssds, csds, cores;
    double cost, rate;
};

struct bep_mixes {
    struct bep_mix cheapest, plain, computational;
};

/* An unknown price of a core counts as 0, and one of csd_host as that of host. */
double bep_system_cost(const struct bep_prices *prices, double ssds, double csds, double cores);

/* Tries every system that fits. `rate` is in passes a second. Of equally cheap ones, the fastest
 * wins. A system has at least one core. */
struct bep_mixes bep_cheapest_mixes(const struct bep_model *model, const struct bep_prices *prices,
                                    const struct bep_room *room, double rate);
/* The highest rate of any system that fits. */
double bep_highest_rate(const struct bep_model *model, const struct bep_room *room);
