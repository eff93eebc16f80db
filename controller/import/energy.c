/* Matches each round with its stretch of a power log: the time in which all of its generators ran.
 */
#include <math.h>

#include "controller/import/model.h"

#define CLOCK_STEP_S 3 /* status lines give whole seconds, and may be printed late */

struct window {
    double start_s, end_s;
};

static bool read_time(const struct import *import, const struct row *row, const char *text,
                      double *utc_s, struct error *err) {
    const struct import_options *options = import->options;
    struct timestamp stamp;
    if (!timestamp_parse(text, &stamp, err))
        return row_error(import, row, err, "%s: %s", text == row->start ? "start" : "end",
                         err->message);
    stamp.line = row->line;
    if (!timestamps_date(&stamp, 1, options->date_order, import->path, err) ||
        !timestamps_to_utc(&stamp, 1, options->zone, import->path, err))
        return false;
    *utc_s = stamp.seconds;
    return true;
}

/* The end comes from the run time, which no change of the clock touches. */
static bool read_log_start(struct import *import, const struct row *row, double *start_s,
                           struct error *err) {
    struct ycsb_log log = row->log;
    if (!timestamps_to_utc(log.status, 2, import->options->zone, row->log_path, err))
        return false;
    *start_s = log.status[0].seconds - log.elapsed_s[0];
    double step_s = fabs(log.status[1].seconds - log.elapsed_s[1] - *start_s);
    if (step_s > CLOCK_STEP_S && fabs(step_s - 3600) > CLOCK_STEP_S)
        warner_warn(
            &import->warner,
            "The clock of %s moved by %s during the run, so its power may be that of another time.",
            row->log_path, units_format(UNIT_SECONDS, step_s).text);
    return true;
}

static bool find_window(struct import *import, const struct row *row, struct window *window,
                        struct error *err) {
    *window = (struct window){NAN, NAN};
    if (*row->start ? !read_time(import, row, row->start, &window->start_s, err)
                    : row->log.timed && !read_log_start(import, row, &window->start_s, err))
        return false;
    if (row->log_path)
        window->end_s = window->start_s + row->log.runtime_s;
    if (*row->end && !read_time(import, row, row->end, &window->end_s, err))
        return false;
    if (isnan(window->start_s + window->end_s))
        return row_error(
            import, row, err,
            "power_log: nothing says when this round ran; give the columns 'start' and 'end', "
            "or a ycsb_log with status lines (ycsb -s, with its standard error)");
    return window->end_s > window->start_s ||
           row_error(import, row, err, "end: it is not after the start; correct one of them");
}

static const struct power_log *open_power_log(struct import *import, const char *path,
                                              struct error *err) {
    for (size_t i = 0; i < import->power_log_count; i++)
        if (string_equal(import->power_logs[i].path, path))
            return &import->power_logs[i];
    struct power_log *log = ARRAY_PUSH(import->power_logs, import->power_log_count);
    return power_log_read(path, import->options, &import->warner, &import->arena, log, err) ? log
                                                                                            : NULL;
}

/* Throughputs add up only if they were reached together. The logs are taken to share a clock. */
static void check_concurrent(struct import *import, const struct round *round) {
    double latest_start_s = -INFINITY, earliest_end_s = INFINITY;
    for (const struct row *row = round->rows; row < round->rows + round->count; row++) {
        if (!row->log.timed)
            return;
        double start_s = row->log.status[0].seconds - row->log.elapsed_s[0];
        latest_start_s = fmax(latest_start_s, start_s);
        earliest_end_s = fmin(earliest_end_s, start_s + row->log.runtime_s);
    }
    if (round->count > 1 && latest_start_s >= earliest_end_s)
        warner_warn(&import->warner,
                    "%s:%u: by their clocks the logs of this round did not run at the same time, "
                    "so their sum may be more than the platform can do.",
                    import->path, round->rows->line);
}

/* NAN if no row of the round names a power log. */
static bool measure_round(struct import *import, const struct round *round, double *watts,
                          struct error *err) {
    const struct row *end = round->rows + round->count, *metered = NULL;
    *watts = NAN;
    for (const struct row *row = round->rows; row < end; row++) {
        if (metered && row->power_path && !string_equal(row->power_path, metered->power_path))
            return row_error(import, row, err,
                             "power_log: line %u names another for the same round; give one, of "
                             "the whole platform",
                             metered->line);
        metered = row->power_path ? row : metered;
    }
    if (!metered)
        return true;
    struct window all = {-INFINITY, INFINITY}, one;
    for (const struct row *row = round->rows; row < end; row++) {
        if (!find_window(import, row, &one, err))
            return false;
        all = (struct window){fmax(all.start_s, one.start_s), fmin(all.end_s, one.end_s)};
    }
    if (all.end_s <= all.start_s)
        return row_error(import, metered, err,
                         "power_log: the rows of this round never ran at the same time; check "
                         "their round numbers and clocks");
    const struct power_log *log = open_power_log(import, metered->power_path, err);
    return (log && power_log_mean(log, all.start_s, all.end_s, &import->warner, watts, err)) ||
           row_error(import, metered, err, "power_log: %s", err->message);
}

static bool measure_point(struct import *import, struct point *point, struct error *err) {
    double sum = 0, watts;
    size_t measured = 0, counted = point->count - point->first_counted;
    for (const struct round *round = &point->rounds[point->first_counted];
         round < point->rounds + point->count; round++) {
        check_concurrent(import, round);
        if (!measure_round(import, round, &watts, err))
            return false;
        sum += isnan(watts) ? 0 : watts;
        measured += !isnan(watts);
    }
    if (measured > 0 && measured < counted)
        warner_warn(&import->warner,
                    "%s:%u: only %zu of the %zu rounds that count have a power log; the point's "
                    "power is their mean.",
                    import->path, point->rows->line, measured, counted);
    point->logged_watts = measured ? sum / (double)measured : NAN;
    return true;
}

bool import_measure_power(struct import *import, struct error *err) {
    for (size_t i = 0; i < import->sweep_count; i++)
        for (size_t j = 0; j < import->sweeps[i].count; j++)
            if (!measure_point(import, &import->sweeps[i].points[j], err))
                return false;
    return true;
}
