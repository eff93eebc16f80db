/* A power log is a table with a header, or else lines in one of the loggers' fixed layouts. */
#include "controller/import/power_log.h"

#include <math.h>
#include <stdlib.h>

#include "common/text.h"
#include "controller/import/sheet.h"

#define LIMIT_BYTES (128 << 20)
#define TIME_NAMES "|time|timestamp|datetime|dateandtime|unixtime|epoch|ts|"
#define POWER_NAMES "|watts|watt|w|power|powerw|powerwatts|activepower|realpower|"
#define WATTS_UP_VALUES 18
#define MAX_FIELDS (WATTS_UP_VALUES + 2)

struct reader {
    struct power_log *log;
    enum decimal_mark mark;
    const char *unit;
    struct error *err;
};

/* Meters report a failed reading as nothing, as a negative code or as 0, which no platform at work
 * draws. */
static bool add_reading(struct reader *reader, struct timestamp time, const char *text) {
    struct power_log *log = reader->log;
    double watts = 0;
    if (!sheet_is_blank(text) && *text != '-' &&
        !sheet_quantity(text, reader->unit, UNIT_WATTS, reader->mark, &watts, reader->err))
        return error_context(reader->err, "%s:%u: watts", log->path, time.line);
    log->watts = array_grow(log->watts, log->count, sizeof *log->watts);
    log->watts[log->count] = watts > 0 ? watts : NAN;
    *ARRAY_PUSH(log->times, log->count) = time;
    return true;
}

static bool add_dated(struct reader *reader, unsigned line, const char *date, const char *time,
                      const char *watts) {
    AUTO_FREE char *text = xasprintf("%s %s", date, time);
    struct timestamp stamp;
    if (!timestamp_parse(text_trim(text), &stamp, reader->err))
        return error_context(reader->err, "%s:%u: time", reader->log->path, line);
    stamp.line = line;
    return add_reading(reader, stamp, watts);
}

/* A PTDaemon line has the same words, but with a value after each. */
static bool is_header(const struct sheet_row *row) {
    struct timestamp stamp;
    struct error ignored;
    return sheet_find(row, TIME_NAMES "date|", 0) >= 0 && sheet_find(row, POWER_NAMES, 0) >= 0 &&
           !timestamp_parse(sheet_cell(row, 1), &stamp, &ignored);
}

static bool read_table(struct reader *reader, const struct sheet *sheet, struct arena *arena) {
    const struct sheet_row *header = &sheet->header;
    int date = sheet_find(header, "|date|", 0), time = sheet_find(header, TIME_NAMES, 0);
    int power = sheet_find(header, POWER_NAMES, 0);
    int other = sheet_find(header, POWER_NAMES, power + 1);
    if (other >= 0)
        return error_input(reader->err, "%s:%u: both '%s' and '%s' could be the power; rename one",
                           sheet->path, header->line, header->cells[power], header->cells[other]);
    struct heading heading = sheet_heading(header->cells[power]);
    struct heading clock = sheet_heading(sheet_cell(header, time));
    int offset_s;
    if (zone_parse_offset(clock.unit, &offset_s)) /* as in "Time (UTC)" */
        reader->log->zone = arena_printf(arena, "%s", clock.unit);
    reader->unit = arena_printf(arena, "%s", heading.unit);
    if (reader->mark == DECIMAL_UNKNOWN)
        reader->mark = sheet_decimal_mark(sheet, &power, 1);
    for (const struct sheet_row *row = sheet->rows; row < sheet->rows + sheet->count; row++)
        if (!add_dated(reader, row->line, sheet_cell(row, date), sheet_cell(row, time),
                       sheet_cell(row, power)))
            return false;
    return true;
}

struct fields {
    const char *at[MAX_FIELDS];
    size_t count; /* of all, also those beyond `at` */
};

static struct fields split(char *line, const char *separators, bool runs) {
    struct fields fields = {0};
    for (size_t i = 0; i < MAX_FIELDS; i++)
        fields.at[i] = "";
    for (char *field; (field = strsep(&line, separators));)
        if ((*field || !runs) && fields.count++ < MAX_FIELDS)
            fields.at[fields.count - 1] = text_trim(field);
    return fields;
}

/* What a line holds, in pieces of it. */
struct reading {
    const char *date, *time, *watts;
};

/* Time,28-12-2020 15:21:14.682,Watts,22.95,Volts,... */
static bool split_ptdaemon(char *line, struct reading *reading) {
    struct fields fields = split(line, ",", false);
    *reading = (struct reading){"", fields.at[1], fields.at[3]};
    return string_equal(fields.at[0], "Time") && string_equal(fields.at[2], "Watts") &&
           fields.count > 4;
}

/* [15:21:14] 22.9, 120.1, ... */
static bool split_wattsup(char *line, struct reading *reading) {
    struct fields fields = split(line, "[], ", true);
    *reading = (struct reading){NULL, fields.at[0], fields.at[1]};
    return fields.at[0] == line + 1 && strchr(fields.at[0], ':') && fields.count >= 2;
}

/* 2020-12-28 15:21:14.682000 17 22.9 120.1 0.191, where 17 counts the samples */
static bool split_jordahl(char *line, struct reading *reading) {
    bool commas = strchr(line, ',');
    struct fields fields = split(line, " \t", true);
    *reading = (struct reading){fields.at[0], fields.at[1], fields.at[3]};
    return !commas && fields.count == 6 && strchr(fields.at[1], ':');
}

/* A time, and then the power alone or (Yoon's logger) first of the meter's values. */
static bool split_plain(char *line, struct reading *reading) {
    struct fields fields = split(line, strpbrk(line, ";\t") ? ";\t" : ",", false);
    bool apart = fields.count == WATTS_UP_VALUES + 2;
    *reading = (struct reading){apart ? fields.at[0] : "", fields.at[apart], fields.at[apart + 1]};
    struct timestamp stamp;
    struct error ignored;
    return (apart || fields.count == 2 || fields.count == WATTS_UP_VALUES + 1) &&
           (apart ? strchr(reading->time, ':') != NULL
                  : timestamp_parse(reading->time, &stamp, &ignored));
}

static bool (*const layouts[])(char *line, struct reading *reading) = {
    split_ptdaemon, split_wattsup, split_jordahl, split_plain};

/* Each fall of more than half a day is a midnight. */
static bool add_dateless(struct reader *reader, unsigned line, const struct reading *reading) {
    struct power_log *log = reader->log;
    struct timestamp stamp = {.line = line};
    const char *at = reading->time;
    if (!timestamp_read_clock(&at, &stamp.seconds) || *at)
        return error_input(reader->err, "%s:%u: '%s' is not a time; write it like [15:21:14]",
                           log->path, line, reading->time);
    if (log->count)
        stamp.seconds +=
            SECONDS_PER_DAY *
            fmax(0, round((log->times[log->count - 1].seconds - stamp.seconds) / SECONDS_PER_DAY));
    log->dateless = true;
    return add_reading(reader, stamp, reading->watts);
}

/* The first line that fits a layout fixes it. Later ones that do not fit, such as a last line cut
 * short, are counted and left out. */
static bool read_lines(struct reader *reader, char *text, const struct warner *warner) {
    size_t first = 0, end = COUNT_OF(layouts), strays = 0;
    unsigned number = 1, first_stray = 0;
    for (char *line; (line = text_next_line(&text)); number++) {
        line = text_trim(line);
        bool fits = !*line || *line == '#';
        for (size_t i = first; !fits && i < end; i++) {
            AUTO_FREE char *copy = xstrdup(line);
            struct reading reading;
            if (!(fits = layouts[i](copy, &reading)))
                continue;
            first = i;
            end = i + 1;
            if (!strpbrk(line, ";\t"))
                reader->mark = DECIMAL_POINT;
            if (!(reading.date
                      ? add_dated(reader, number, reading.date, reading.time, reading.watts)
                      : add_dateless(reader, number, &reading)))
                return false;
        }
        if (!fits && reader->log->count && strays++ == 0)
            first_stray = number;
    }
    if (strays)
        warner_warn(warner,
                    "%s: %zu of its lines, from line %u, are not readings and were left out.",
                    reader->log->path, strays, first_stray);
    return true;
}

static void reverse(struct power_log *log) {
    for (size_t i = 0, j = log->count - 1; i < j; i++, j--) {
        struct timestamp time = log->times[i];
        double watts = log->watts[i];
        log->times[i] = log->times[j];
        log->watts[i] = log->watts[j];
        log->times[j] = time;
        log->watts[j] = watts;
    }
}

static bool settle_times(struct power_log *log, enum date_order order, struct error *err) {
    if (!log->dateless) {
        if (!timestamps_date(log->times, log->count, order, log->path, err))
            return false;
        size_t falls = 0, rises = 0;
        for (size_t i = 1; i < log->count; i++) {
            falls += log->times[i].seconds < log->times[i - 1].seconds;
            rises += log->times[i].seconds > log->times[i - 1].seconds;
        }
        if (falls > rises) /* newest first */
            reverse(log);
        if (!timestamps_to_utc(log->times, log->count, log->zone, log->path, err))
            return false;
    }
    for (size_t i = 1; i < log->count; i++)
        if (log->times[i].seconds < log->times[i - 1].seconds)
            return error_input(
                err,
                "%s:%u: the time goes back by %s. If summer time ended, name the "
                "zone (Europe/Berlin); if the clock was set, split the log here; "
                "otherwise sort it",
                log->path, log->times[i].line,
                units_format(UNIT_SECONDS, log->times[i - 1].seconds - log->times[i].seconds).text);
    return true;
}

bool power_log_read(const char *path, const struct import_options *options,
                    const struct warner *warner, struct arena *arena, struct power_log *log,
                    struct error *err) {
    *log = (struct power_log){.path = path,
                              .zone = options->power_zone ? options->power_zone : options->zone};
    AUTO_FREE char *text = text_read_file(path, LIMIT_BYTES, err);
    CLEANUP(arena_release) struct arena scratch = {0};
    struct sheet sheet;
    if (!text || !sheet_parse(text, path, is_header, &scratch, &sheet, err))
        return false;
    struct reader reader = {log, options->mark, "", err};
    bool good =
        sheet.header.count ? read_table(&reader, &sheet, arena) : read_lines(&reader, text, warner);
    arena_own(arena, log->times);
    arena_own(arena, log->watts);
    if (good && log->count == 0)
        return error_input(
            err,
            "%s has no timestamped power readings; give it a header with the "
            "columns 'time' and 'watts', or use a PTDaemon or Watts Up log with times",
            path);
    if (good && log->dateless)
        warner_warn(warner,
                    "%s has no dates or headings. Its first value is taken for watts, and its "
                    "day for that of the run.",
                    path);
    return good && settle_times(log, options->date_order, err);
}
