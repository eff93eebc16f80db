/* Power is taken to run in a straight line from one reading to the next, and is cut at the run's
 * two ends. Nothing is assumed across a failed reading or a long silence: that time is left out of
 * both the energy and the duration. */
#include <math.h>
#include <stdlib.h>

#include "controller/import/power_log.h"

#define LEAST_COVERED 0.9
#define GAP_INTERVALS 5 /* a silence longer than this many usual intervals is a gap */

struct energy {
    double joules, seconds;
    size_t readings; /* that fall inside the run */
};

static int compare_doubles(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The median. */
static double usual_interval(const struct power_log *log) {
    AUTO_FREE double *intervals = xcalloc(log->count, sizeof *intervals);
    size_t count = 0;
    for (size_t i = 1; i < log->count; i++)
        if (log->times[i].seconds > log->times[i - 1].seconds)
            intervals[count++] = log->times[i].seconds - log->times[i - 1].seconds;
    qsort(intervals, count, sizeof *intervals, compare_doubles);
    return count ? intervals[(count - 1) / 2] : 0;
}

/* Readings with one time, as from a log that shows only minutes, count as their mean. */
static double take_readings(const struct power_log *log, size_t *index) {
    double at_s = log->times[*index].seconds, sum = 0, count = 0;
    for (; *index < log->count && log->times[*index].seconds == at_s; ++*index) {
        if (!isnan(log->watts[*index])) {
            sum += log->watts[*index];
            count++;
        }
    }
    return count > 0 ? sum / count : NAN;
}

static struct energy integrate(const struct power_log *log, double start_s, double end_s) {
    struct energy energy = {0};
    double longest_s = GAP_INTERVALS * usual_interval(log), last_s = NAN, last_watts = NAN;
    for (size_t i = 0; i < log->count && !(last_s >= end_s);) {
        double at_s = log->times[i].seconds, watts = take_readings(log, &i);
        double from_s = fmax(last_s, start_s), to_s = fmin(at_s, end_s);
        energy.readings += at_s >= start_s && at_s <= end_s && !isnan(watts);
        if (to_s > from_s && at_s - last_s <= longest_s && !isnan(watts + last_watts)) {
            double middle = ((from_s - last_s) + (to_s - last_s)) / 2 / (at_s - last_s);
            energy.joules += (last_watts + (watts - last_watts) * middle) * (to_s - from_s);
            energy.seconds += to_s - from_s;
        }
        last_s = at_s;
        last_watts = watts;
    }
    return energy;
}

/* Gives a log without dates the one day on which it meets the run. */
static bool date_log(struct power_log *log, double start_s, double end_s, struct arena *arena,
                     struct error *err) {
    const struct timestamp *clock = log->times;
    if (clock[log->count - 1].seconds - clock[0].seconds + end_s - start_s >= SECONDS_PER_DAY)
        return error_input(err,
                           "%s has no dates and spans too long to tell which day holds the run; "
                           "cut it to less than a day",
                           log->path);
    struct timestamp *times = log->times = arena_alloc(arena, log->count, sizeof *times);
    double midnight_s = floor(start_s / SECONDS_PER_DAY) * SECONDS_PER_DAY;
    for (int day = -3; day <= 2; day++) {
        for (size_t i = 0; i < log->count; i++) {
            times[i] = clock[i];
            times[i].seconds += midnight_s + day * SECONDS_PER_DAY;
        }
        /* A wrong day may hold a change of the clocks; only the right day's failure counts. */
        bool converted = timestamps_to_utc(times, log->count, log->zone, log->path, err);
        if (converted ? times[log->count - 1].seconds > start_s : !log->zone || day == 2)
            return converted;
    }
    return true;
}

bool power_log_mean(const struct power_log *log, double start_s, double end_s,
                    const struct warner *warner, double *watts, struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct power_log dated = *log;
    if (log->dateless && !date_log(&dated, start_s, end_s, &arena, err))
        return false;
    double first_s = dated.times[0].seconds, last_s = dated.times[dated.count - 1].seconds;
    AUTO_FREE char *run = xasprintf("the run from %s to %s", timestamp_format(start_s).text,
                                    timestamp_format(end_s).text);
    if (last_s <= start_s || first_s >= end_s)
        return error_input(err,
                           "%s, from %s to %s, does not overlap %s; check the file, --zone, "
                           "--power-zone and --date-order",
                           log->path, timestamp_format(first_s).text, timestamp_format(last_s).text,
                           run);
    struct energy energy = integrate(&dated, start_s, end_s);
    double covered = energy.readings ? energy.seconds / (end_s - start_s) : 0;
    if (covered < LEAST_COVERED - 1e-9)
        return error_input(err,
                           "%s has readings for only %.0f %% of %s, and %.0f %% is needed; check "
                           "the zones, or leave this round's power_log empty",
                           log->path, floor(100 * covered), run, 100 * LEAST_COVERED);
    if (covered < 0.999)
        warner_warn(warner, "%s has readings for %.1f %% of %s; the power is their mean.",
                    log->path, 100 * covered, run);
    *watts = energy.joules / energy.seconds;
    return true;
}
