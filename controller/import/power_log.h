/* A power meter's readings over time, and their mean over a run. */
#pragma once

#include "common/memory.h"
#include "controller/import/import.h"

/* How the power runs from one reading to the next. */
enum power_shape {
    SHAPE_LINE,
    SHAPE_MEAN_BEFORE, /* a value is the mean since the reading before it */
    SHAPE_HELD,        /* only changes are logged, so a value holds until the next */
};

/* One sensor's readings. */
struct power_series {
    const char *name;
    struct timestamp *times; /* never falling */
    double *watts;           /* NAN where the meter failed */
    size_t count;
    double usual_interval_s;
    enum power_shape shape;
    double tick_joules; /* the smallest step of the energy counter that it came from; else 0 */
};

struct power_log {
    const char *path;
    const char *sensors;         /* the choice that was asked for, or NULL */
    struct power_series *series; /* they add up */
    size_t count;
    const char *scope; /* NULL if the log does not show it */
    bool apparent;     /* the values are volt-amperes */
    bool dateless;     /* times count from the midnight before the first; others are in UTC */
    const char *zone;
};

/* `sensors` is the table's choice for this log, as in "PS1+PS2", or NULL. */
bool power_log_read(const char *path, const char *sensors, const struct import_options *options,
                    const struct warner *warner, struct arena *arena, struct power_log *log,
                    struct error *err);

/* The energy between the two times (UTC) over the time measured. It is an error if the readings
 * cover less than nine tenths of that; a smaller gap goes to `warner`. A log without dates is given
 * the day of the first run that it is asked about. */
bool power_log_mean(struct power_log *log, double start_s, double end_s,
                    const struct warner *warner, double *watts, struct error *err);
