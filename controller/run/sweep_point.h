/* Gives the points of one step: from the records if they are there, or else by measuring them on
 * stores that have been loaded and aged as each needs. */
#pragma once

#include "controller/run/stores.h"

struct sweep {
    struct run *run;
    const struct step *step;
    const struct measure *measure;
    bool open; /* nothing is touched until a point is missing from the records */
    struct stores stores;
    struct drive **order; /* of the step's drives, as points are to use them; NULL to keep it */
};

/* `point` gives the purpose, repeat, media, threads, rate and attempt, and the rest is filled in.
 * `expected_wops` is what the same media and threads gave before, or NAN. */
bool sweep_point(struct sweep *sweep, struct point_record *point, double expected_wops,
                 struct point_summary *summary, struct error *err);

/* A thread count that is likely to load a medium fully, for use before a sweep has found one. */
unsigned sweep_ample_threads(const struct sweep *sweep);
