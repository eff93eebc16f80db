/* Matches each round with its stretch of a power log: the time in which all of its generators ran.
 */
#include <math.h>

#include "common/buffer.h"
#include "controller/import/model.h"

#define CLOCK_STEP_S 3 /* status lines give whole seconds, and may be printed late */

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

static double local_time(const struct import *import, const char *text) {
    struct timestamp stamp;
    struct error ignored;
    bool good = timestamp_parse(text, &stamp, &ignored) &&
                timestamps_date(&stamp, 1, import->options->date_order, import->path, &ignored);
    return good ? stamp.seconds : NAN;
}

struct window import_local_window(const struct import *import, const struct row *row) {
    double start_s = row->log.timed ? row->log.status[0].seconds - row->log.elapsed_s[0] : NAN;
    if (*row->start)
        start_s = local_time(import, row->start);
    return (struct window){start_s, *row->end       ? local_time(import, row->end)
                                    : row->log_path ? start_s + row->log.runtime_s
                                                    : NAN};
}

static bool same_text(const char *a, const char *b) {
    return a == b || string_equal(a, b);
}

static struct power_log *open_power_log(struct import *import, const struct row *row,
                                        struct error *err) {
    for (size_t i = import->power_log_count; i-- > 0;)
        if (string_equal(import->power_logs[i].path, row->power_path) &&
            same_text(import->power_logs[i].sensors, row->power_sensor))
            return &import->power_logs[i];
    struct power_log *log = ARRAY_PUSH(import->power_logs, import->power_log_count);
    if (!power_log_read(row->power_path, row->power_sensor, import->options, &import->warner,
                        &import->arena, log, err))
        return NULL;
    if (log->count > 1) {
        CLEANUP(buffer_release) struct buffer names = {0};
        for (size_t i = 0; i < log->count; i++)
            buffer_printf(&names, "%s%s", i ? " + " : "", log->series[i].name);
        warner_warn(&import->warner, "The power in %s is taken as %s.", log->path,
                    buffer_text(&names));
    }
    return log;
}

/* The table's word comes first, then the log's own, and then the flag's, which serves all logs. */
static struct power_kind kind_of(const struct import *import, const struct row *row,
                                 const struct power_log *log) {
    const char *scope = row->power_kind.scope ? row->power_kind.scope : log->scope;
    return (struct power_kind){scope ? scope : import->options->power_scope,
                               log->apparent || row->power_kind.apparent};
}

/* NAN if no row of the round names a power log. */
static bool measure_round(struct import *import, const struct round *round, double *watts,
                          struct power_kind *kind, struct error *err) {
    const struct row *end = round->rows + round->count, *metered = NULL;
    *watts = NAN;
    for (const struct row *row = round->rows; row < end; row++) {
        if (metered && row->power_path &&
            (!string_equal(row->power_path, metered->power_path) ||
             !same_text(row->power_sensor, metered->power_sensor)))
            return row_error(
                import, row, err,
                "power_log: line %u names another log or sensor for the same round; give one, of "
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
    struct power_log *log = open_power_log(import, metered, err);
    if (log)
        *kind = kind_of(import, metered, log);
    return (log && power_log_mean(log, all.start_s, all.end_s, &import->warner, watts, err)) ||
           row_error(import, metered, err, "power_log: %s", err->message);
}

static bool same_kind(struct power_kind a, struct power_kind b) {
    return same_text(a.scope, b.scope) && a.apparent == b.apparent;
}

static bool measure_point(struct import *import, struct point *point, struct error *err) {
    double sum = 0, watts;
    size_t measured = 0, counted = point->count - point->first_counted;
    point->power_kind = point->rows->power_kind;
    for (const struct round *round = &point->rounds[point->first_counted];
         round < point->rounds + point->count; round++) {
        struct power_kind kind = {0};
        if (!measure_round(import, round, &watts, &kind, err))
            return false;
        if (isnan(watts))
            continue;
        bool follows = measured > 0 || (point->repeat > 0 && point[-1].logged_watts > 0);
        if (follows && !same_kind(kind, (measured ? point : point - 1)->power_kind))
            return row_error(import, round->rows, err,
                             "power_log: its scope or unit is not that of the point's other "
                             "rounds, so they cannot be averaged; use one meter");
        point->power_kind = kind;
        sum += watts;
        measured++;
    }
    if (measured > 0 && measured < counted)
        warner_warn(&import->warner,
                    "%s:%u: only %zu of the %zu rounds that count have a power log; the point's "
                    "power is their mean.",
                    import->path, point->rows->line, measured, counted);
    if (measured)
        point->logged_watts = sum / (double)measured;
    if (point->repeat > 0 && isnan(point->logged_watts) != isnan(point[-1].logged_watts))
        return row_error(import, point->rows, err,
                         "power_log: of this repeat and that of line %u, only one has measured "
                         "power; give it for all repeats or for none",
                         point[-1].rows->line);
    return true;
}

/* The analysis flags two scopes that differ, but not a part of a platform beside an unknown scope.
 */
static void warn_of_parts(struct import *import) {
    const struct sweep *part = NULL, *unknown = NULL;
    for (const struct sweep *sweep = import->sweeps; sweep < import->sweeps + import->sweep_count;
         sweep++) {
        const char *scope = sweep->best->power_kind.scope;
        if (!(sweep->best->logged_watts > 0) || string_equal(sweep->setup, "unit"))
            continue;
        part = string_equal(scope, "cpu") || string_equal(scope, "rail") ? sweep : part;
        unknown = scope ? unknown : sweep;
    }
    if (part && unknown)
        warner_warn(
            &import->warner,
            "The power of %s has the scope %s, which is only a part of the platform, and the scope "
            "of %s is not known, so the two may not compare. Give the column power_scope.",
            part->platform, part->best->power_kind.scope, unknown->platform);
}

bool import_measure_power(struct import *import, struct error *err) {
    for (size_t i = 0; i < import->point_count; i++)
        if (!measure_point(import, &import->points[i], err))
            return false;
    warn_of_parts(import);
    return true;
}
