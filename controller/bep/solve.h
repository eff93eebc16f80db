/* Everything that the model says of a profile, as an entry of `functions` (docs/break-even.md). */
#pragma once

#include <jansson.h>

#include "controller/bep/profile.h"

/* Repeated passes: the host's on one core, and the drive's. */
struct bep_samples {
    const struct bep_stages *host, *csd;
    size_t host_count, csd_count;
};

/* A new object. `samples` give the intervals, and are NULL for a typed profile. */
json_t *bep_solve(const struct bep_profile *profile, const struct bep_samples *samples);

/* Passes a second in the unit of the entry's throughputs: bytes a second or, without a size,
 * multiples of one computational drive. */
double bep_throughput(const struct bep_profile *profile, double rate);
/* Adds `systems` and `mix`. */
void bep_put_costs(json_t *entry, const struct bep_profile *profile);
