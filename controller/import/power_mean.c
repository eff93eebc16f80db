/* Power runs from one reading to the next in the shape of its series, and is cut at the run's
 * two ends. Nothing is assumed across a failed reading or a long silence: that time is left out of
 * both the energy and the duration. The work for one run does not grow with the log's length. */
#include <math.h>

#include "controller/import/median.h"
#include "controller/import/power_log.h"

#define MIN_COVERED 0.9
#define GAP_INTERVALS 5 /* a silence longer than this many usual intervals is a gap */
/* Under a steady load, no platform draws this many times its usual power. */
#define SPIKE_RATIO 8
/* A counter that stands still at times must tick this often, which bounds its error at 1 %. */
#define MIN_TICKS 100

/* The readings inside a run, and those of the nearest time on each side. */
struct stretch {
    const struct power_series *series;
    double start_s, end_s;
    size_t first, end;
    double max_watts; /* above which a reading is impossible */
};

struct energy {
    double joules, seconds;
    size_t readings; /* that fall inside the run */
};

/* How many readings come before `at_s`, or with `inclusive` no later than it. */
static size_t count_before(const struct power_series *series, double at_s, bool inclusive) {
    size_t low = 0, high = series->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        double middle_s = series->times[middle].seconds;
        if (middle_s < at_s || (inclusive && middle_s == at_s))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct stretch find_stretch(const struct power_series *series, double start_s,
                                   double end_s) {
    struct stretch stretch = {series, start_s, end_s, 0, series->count, INFINITY};
    size_t before = count_before(series, start_s, true), after = count_before(series, end_s, false);
    if (before > 0)
        stretch.first = count_before(series, series->times[before - 1].seconds, false);
    if (after < series->count)
        stretch.end = count_before(series, series->times[after].seconds, true);
    return stretch;
}

static bool stands_still(const struct stretch *stretch) {
    for (size_t i = stretch->first + 1; stretch->series->tick_joules > 0 && i < stretch->end; i++)
        if (stretch->series->watts[i] == 0)
            return true;
    return false;
}

static void exclude_spikes(struct stretch *stretch, const char *path, const struct warner *warner) {
    const double *watts = stretch->series->watts;
    double usual = median_of_positive(watts + stretch->first, stretch->end - stretch->first);
    size_t count = 0, first = 0;
    stretch->max_watts = SPIKE_RATIO * usual;
    for (size_t i = stretch->first; i < stretch->end; i++)
        if (watts[i] > stretch->max_watts && count++ == 0)
            first = i;
    if (count)
        warner_warn(warner,
                    "%s:%u: %.6g W is an impossible reading in a run at about %s, and was left "
                    "out; that run has %zu such.",
                    path, stretch->series->times[first].line, watts[first],
                    units_format(UNIT_WATTS, usual).text, count);
}

/* Readings with one time, as from a log that shows only minutes, count as their mean. */
static double take_readings(const struct stretch *stretch, size_t *index) {
    const struct power_series *series = stretch->series;
    double at_s = series->times[*index].seconds, sum = 0, count = 0;
    for (; *index < stretch->end && series->times[*index].seconds == at_s; ++*index) {
        if (series->watts[*index] <= stretch->max_watts) {
            sum += series->watts[*index];
            count++;
        }
    }
    return count > 0 ? sum / count : NAN;
}

static struct energy integrate(const struct stretch *stretch) {
    const struct power_series *series = stretch->series;
    bool held = series->shape == SHAPE_HELD;
    struct energy energy = {.readings = held};
    double longest_s = held ? INFINITY : GAP_INTERVALS * series->usual_interval_s;
    double last_s = NAN, last_watts = NAN;
    for (size_t i = stretch->first; i < stretch->end;) {
        double at_s = series->times[i].seconds, watts = take_readings(stretch, &i);
        double from_s = fmax(last_s, stretch->start_s), to_s = fmin(at_s, stretch->end_s);
        double from_watts = series->shape == SHAPE_MEAN_BEFORE ? watts : last_watts;
        double to_watts = held ? last_watts : watts;
        energy.readings += at_s >= stretch->start_s && at_s <= stretch->end_s && !isnan(watts);
        if (to_s > from_s && at_s - last_s <= longest_s && !isnan(from_watts + to_watts)) {
            double middle = ((from_s - last_s) + (to_s - last_s)) / 2 / (at_s - last_s);
            energy.joules += (from_watts + (to_watts - from_watts) * middle) * (to_s - from_s);
            energy.seconds += to_s - from_s;
        }
        last_s = at_s;
        last_watts = watts;
    }
    return energy;
}

/* Gives a series without dates the one day on which it meets the run. */
static bool date_series(const struct power_log *log, struct power_series *series, double start_s,
                        double end_s, struct error *err) {
    struct timestamp *times = series->times;
    size_t count = series->count;
    if (times[count - 1].seconds - times[0].seconds + end_s - start_s >= SECONDS_PER_DAY)
        return error_input(err,
                           "%s has no dates and spans too long to tell which day holds the run; "
                           "cut it to less than a day",
                           log->path);
    AUTO_FREE struct timestamp *clock = xcalloc(count, sizeof *clock);
    memcpy(clock, times, count * sizeof *clock);
    double midnight_s = floor(start_s / SECONDS_PER_DAY) * SECONDS_PER_DAY;
    for (int day = -3; day <= 2; day++) {
        for (size_t i = 0; i < count; i++) {
            times[i] = clock[i];
            times[i].seconds += midnight_s + day * SECONDS_PER_DAY;
        }
        /* A wrong day may hold a change of the clocks; only the right day's failure counts. */
        bool converted = timestamps_to_utc(times, count, log->zone, log->path, err);
        if (converted ? times[count - 1].seconds > start_s : !log->zone || day == 2)
            return converted;
    }
    return true;
}

static bool series_mean(const char *path, const struct power_series *series, double start_s,
                        double end_s, const struct warner *warner, double *watts,
                        struct error *err) {
    double first_s = series->times[0].seconds, last_s = series->times[series->count - 1].seconds;
    AUTO_FREE char *run = xasprintf("the run from %s to %s", timestamp_format(start_s).text,
                                    timestamp_format(end_s).text);
    if (last_s <= start_s || first_s >= end_s)
        return error_input(err,
                           "%s, from %s to %s, does not overlap %s; check the file, --zone, "
                           "--power-zone and --date-order",
                           path, timestamp_format(first_s).text, timestamp_format(last_s).text,
                           run);
    struct stretch stretch = find_stretch(series, start_s, end_s);
    bool coarse = stands_still(&stretch);
    if (!coarse)
        exclude_spikes(&stretch, path, warner);
    struct energy energy = integrate(&stretch);
    double covered = energy.readings ? energy.seconds / (end_s - start_s) : 0;
    if (covered < MIN_COVERED - 1e-9)
        return error_input(err,
                           "%s has readings for only %.0f %% of %s, and %.0f %% is needed; check "
                           "the zones, or leave this round's power_log empty",
                           path, floor(100 * covered), run, 100 * MIN_COVERED);
    if (coarse && energy.joules < MIN_TICKS * series->tick_joules)
        return error_input(err,
                           "%s: the counter '%s' moves in steps of %.3g J, which is too coarse for "
                           "%s; log the power instead, or use longer rounds",
                           path, series->name, series->tick_joules, run);
    if (covered < 0.999)
        warner_warn(warner,
                    "%s has a gap: its readings cover %.1f %% of %s, and the power is their mean.",
                    path, 100 * covered, run);
    *watts = energy.joules / energy.seconds;
    return true;
}

bool power_log_mean(struct power_log *log, double start_s, double end_s,
                    const struct warner *warner, double *watts, struct error *err) {
    *watts = 0;
    for (struct power_series *series = log->series; series < log->series + log->count; series++) {
        double part;
        if ((log->dateless && !date_series(log, series, start_s, end_s, err)) ||
            !series_mean(log->path, series, start_s, end_s, warner, &part, err))
            return false;
        *watts += part;
    }
    log->dateless = false;
    return *watts > 0 ||
           error_input(err, "%s reads no power at all; leave this round's power_log empty",
                       log->path);
}
