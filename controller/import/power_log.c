/* Turns a log's values, as written, into watts in the order of time. */
#include "controller/import/power_log.h"

#include <math.h>
#include <stdlib.h>

#include "common/text.h"
#include "controller/import/median.h"
#include "controller/import/power_reader.h"

#define LIMIT_BYTES (128 << 20)
/* A log that names no unit and whose readings are usually above this is likely in milliwatts. */
#define MAX_ASSUMED_WATTS 3000
#define MAX_WATTS 50000 /* of any platform; 65535 is a common code for a failed reading */

static void reverse(struct power_series *series) {
    for (size_t i = 0, j = series->count - 1; i < j; i++, j--) {
        struct timestamp time = series->times[i];
        double watts = series->watts[i];
        series->times[i] = series->times[j];
        series->watts[i] = series->watts[j];
        series->times[j] = time;
        series->watts[j] = watts;
    }
}

static bool settle_times(const struct power_log *log, struct power_series *series,
                         struct error *err) {
    const struct timestamp *times = series->times;
    if (!log->dateless) {
        size_t falls = 0, rises = 0;
        for (size_t i = 1; i < series->count; i++) {
            falls += times[i].seconds < times[i - 1].seconds;
            rises += times[i].seconds > times[i - 1].seconds;
        }
        if (falls > rises) /* newest first */
            reverse(series);
        if (!timestamps_to_utc(series->times, series->count, log->zone, log->path, err))
            return false;
    }
    AUTO_FREE double *intervals = xcalloc(series->count, sizeof *intervals);
    for (size_t i = 1; i < series->count; i++) {
        double interval_s = times[i].seconds - times[i - 1].seconds;
        if (interval_s < 0)
            return error_input(err,
                               "%s:%u: the time goes back by %s. If summer time ended, name the "
                               "zone (Europe/Berlin); if the clock was set, split the log here; "
                               "otherwise sort it",
                               log->path, times[i].line,
                               units_format(UNIT_SECONDS, -interval_s).text);
        intervals[i] = interval_s;
    }
    series->usual_interval_s = median_of_positive(intervals, series->count);
    return true;
}

/* Readings that share a time are averaged, as from a log that shows only minutes. If the first of
 * them is always on one side of the second, they are different sensors instead. */
static bool check_one_sensor(const struct power_log *log, const struct power_series *series,
                             struct error *err) {
    size_t times = 0, higher = 0, lower = 0;
    unsigned line = 0;
    for (size_t i = 0; i < series->count; i++) {
        if (i > 0 && series->times[i].seconds == series->times[i - 1].seconds)
            continue;
        times++;
        if (i + 1 < series->count && series->times[i].seconds == series->times[i + 1].seconds) {
            higher += series->watts[i] > 1.01 * series->watts[i + 1];
            lower += 1.01 * series->watts[i] < series->watts[i + 1];
            line = line ? line : series->times[i + 1].line;
        }
    }
    return times < 8 || 10 * (higher > lower ? higher : lower) < 9 * times ||
           error_input(err,
                       "%s:%u: each time has several readings that differ in the same way, as from "
                       "several sensors; add a column 'sensor' that names them, and choose with "
                       "--power-sensor",
                       log->path, line);
}

/* Each step of the counter becomes the mean power since the reading before. A step across a wrap or
 * a reset is a gap, since the counter's range is not known. */
static bool convert_counter(const struct power_log *log, struct power_series *series,
                            struct error *err) {
    size_t kept = 0, rises = 0, falls = 0;
    double last_joules = NAN;
    series->shape = SHAPE_MEAN_BEFORE;
    series->tick_joules = INFINITY;
    for (size_t i = 0; i < series->count; i++) {
        double joules = series->watts[i], step = joules - last_joules;
        double interval_s = kept ? series->times[i].seconds - series->times[kept - 1].seconds : NAN;
        if (isnan(joules) || interval_s == 0 || (joules == 0 && last_joules > 0))
            continue;
        rises += step > 0;
        falls += step < 0;
        if (step > 0)
            series->tick_joules = fmin(series->tick_joules, step);
        series->times[kept] = series->times[i];
        series->watts[kept++] = step >= 0 && isfinite(step / interval_s) ? step / interval_s : NAN;
        last_joules = joules;
    }
    series->count = kept;
    return rises > 4 * falls ||
           error_input(
               err,
               "%s: '%s' is energy, but is no running total: it rises %zu times and falls %zu. "
               "If it is the energy of each interval, divide it by the interval and head it "
               "'watts'",
               log->path, series->name, rises, falls);
}

/* No platform at work draws nothing, so 0 is a failed reading. Among several sensors, one that
 * mostly reads 0 is a spare supply. */
static void drop_zeros(const struct power_log *log, struct power_series *series) {
    size_t zeros = 0;
    for (size_t i = 0; i < series->count; i++)
        zeros += series->watts[i] == 0;
    if (log->count > 1 && 2 * zeros > series->count)
        return;
    for (size_t i = 0; i < series->count; i++)
        if (series->watts[i] == 0)
            series->watts[i] = NAN;
}

static bool check_level(const struct power_reader *reader, struct power_series *series,
                        bool assumed) {
    const char *path = reader->log->path;
    double usual = median_of_positive(series->watts, series->count);
    if (usual > (assumed ? MAX_ASSUMED_WATTS : MAX_WATTS))
        return error_input(reader->err,
                           "%s: '%s' would usually be %s, which is too much for one platform; %s",
                           path, series->name, units_format(UNIT_WATTS, usual).text,
                           assumed ? "it names no unit, so give --power-unit, such as mW, uW or W"
                                   : "correct the unit in its heading");
    if (assumed)
        warner_warn(
            reader->warner,
            "%s names no unit for '%s', so it is taken for watts; --power-unit names another.",
            path, series->name);
    size_t dropped = 0, first = 0;
    for (size_t i = 0; i < series->count; i++) {
        if (series->watts[i] > MAX_WATTS) {
            first = dropped++ ? first : i;
            series->watts[i] = NAN;
        }
    }
    if (dropped)
        warner_warn(
            reader->warner,
            "%s:%u: an impossible reading, of more than %s, was left out; there are %zu in all.",
            path, series->times[first].line, units_format(UNIT_WATTS, MAX_WATTS).text, dropped);
    return true;
}

static bool convert_series(struct power_reader *reader, size_t index) {
    struct power_log *log = reader->log;
    struct power_series *series = &log->series[index];
    struct power_unit unit = reader->units[index];
    if (unit.quantity == QUANTITY_AMPERES) {
        if (!(reader->options->volts > 0))
            return error_input(
                reader->err,
                "%s: '%s' is a current in amperes, not power; give the supply's --voltage",
                log->path, series->name);
        for (size_t i = 0; i < series->count; i++)
            series->watts[i] *= reader->options->volts;
    }
    bool apparent = unit.quantity == QUANTITY_AMPERES || unit.quantity == QUANTITY_VOLT_AMPERES;
    if (index > 0 && apparent != log->apparent)
        return error_input(reader->err,
                           "%s: watts and volt-amperes cannot be added; choose sensors of one kind",
                           log->path);
    log->apparent = apparent;
    if (!settle_times(log, series, reader->err))
        return false;
    if (unit.quantity == QUANTITY_JOULES)
        return convert_counter(log, series, reader->err) && check_level(reader, series, false);
    drop_zeros(log, series);
    return check_one_sensor(log, series, reader->err) && check_level(reader, series, unit.assumed);
}

static bool read_values(struct power_reader *reader, char *text) {
    const struct power_log *log = reader->log;
    const char *start = text + strspn(text, "[ \t\n");
    bool is_table = false, is_dcmi = power_is_dcmi(text);
    if (*start == '{')
        return error_input(reader->err,
                           "%s is JSON; turn it into a table with the columns 'time' and 'watts', "
                           "as jq's @csv does",
                           log->path);
    if (!is_dcmi && !power_table_read(reader, text, &is_table))
        return false;
    if (!is_table && !(is_dcmi ? power_dcmi_read : power_lines_read)(reader, text))
        return false;
    if (!log->count || !log->series->count)
        return error_input(reader->err,
                           "%s has no timestamped power readings; give it a header with the "
                           "columns 'time' and 'watts', or use a PTDaemon, Watts Up, ipmitool or "
                           "turbostat log with times",
                           log->path);
    if (!is_table && log->sensors)
        return error_input(reader->err, "%s names no sensors; leave its power_sensor empty",
                           log->path);
    return is_table || log->dateless ||
           timestamps_date(log->series->times, log->series->count, reader->options->date_order,
                           log->path, reader->err);
}

bool power_log_read(const char *path, const char *sensors, const struct import_options *options,
                    const struct warner *warner, struct arena *arena, struct power_log *log,
                    struct error *err) {
    *log = (struct power_log){.path = path,
                              .sensors = sensors,
                              .zone = options->power_zone ? options->power_zone : options->zone};
    struct power_reader reader = {.log = log,
                                  .options = options,
                                  .warner = warner,
                                  .arena = arena,
                                  .mark = options->mark,
                                  .err = err};
    AUTO_FREE char *text = text_read_file(path, LIMIT_BYTES, err);
    bool good = text && read_values(&reader, text);
    arena_own(arena, reader.units);
    arena_own(arena, log->series);
    for (size_t i = 0; i < log->count; i++) {
        arena_own(arena, log->series[i].times);
        arena_own(arena, log->series[i].watts);
        good = good && convert_series(&reader, i);
    }
    if (good && reader.strays)
        warner_warn(warner,
                    "%s: %zu of its lines, from line %u, are not readings and were left out.", path,
                    reader.strays, reader.first_stray);
    if (good && reader.unreadable)
        warner_warn(
            warner,
            "%s: %zu of its readings, from line %u, are words or negative, and count as gaps.",
            path, reader.unreadable, reader.first_unreadable);
    if (good && log->dateless)
        warner_warn(warner, "%s has no dates, so its day is taken for that of the run.", path);
    return good;
}
