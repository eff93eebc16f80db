/* A power meter's readings over time, and their mean over a run. */
#pragma once

#include "common/memory.h"
#include "controller/import/import.h"

struct power_log {
    const char *path;
    struct timestamp *times; /* never falling */
    double *watts;           /* NAN where the meter failed */
    size_t count;
    bool dateless; /* times count from the midnight before the first; others are in UTC */
    const char *zone;
};

bool power_log_read(const char *path, const struct import_options *options,
                    const struct warner *warner, struct arena *arena, struct power_log *log,
                    struct error *err);

/* The energy between the two times (UTC) over the time measured. It is an error if the readings
 * cover less than nine tenths of that; a smaller gap goes to `warner`. */
bool power_log_mean(const struct power_log *log, double start_s, double end_s,
                    const struct warner *warner, double *watts, struct error *err);
