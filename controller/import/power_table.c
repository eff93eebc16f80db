/* A power log with a header: finds its times, and reads the sensors that are chosen. */
#include <math.h>

#include "common/text.h"
#include "controller/import/power_sensors.h"
#include "controller/import/words.h"

#define TIME_WORDS "|time|timestamp|date|datetime|unixtime|epoch|ts|changed|updated|"
#define MAX_HEADING_WORDS 6 /* of the column of times; more are a sentence */
#define SAMPLE_ROWS 10      /* that are searched for the first time */

static bool is_time_heading(const char *cell) {
    return words_include(cell, TIME_WORDS) && words_split(cell).count <= MAX_HEADING_WORDS;
}

/* A header has no numbers or times among its cells, as a PTDaemon line or a title with a date does.
 */
static bool count_headings(const struct sheet_row *row, size_t *times, size_t *quantities) {
    *times = *quantities = 0;
    for (size_t i = 0; i < row->count; i++) {
        const char *cell = row->cells[i], *rest = power_cell_unit(cell), *colon = strchr(cell, ':');
        if ((rest && (!*rest || strchr("-/:", *rest))) ||
            (colon && colon > cell && power_cell_unit(colon - 1) && power_cell_unit(colon + 1)))
            return false;
        if (is_time_heading(cell))
            ++*times;
        else
            *quantities += power_unit_of_name(cell).quantity != QUANTITY_UNKNOWN;
    }
    return row->count > 1 && !string_equal(row->cells[0], "#datatype"); /* InfluxDB's annotation */
}

static bool is_clear_header(const struct sheet_row *row) {
    size_t times, quantities;
    return count_headings(row, &times, &quantities) && times && quantities;
}

static bool is_possible_header(const struct sheet_row *row) {
    size_t times, quantities;
    return count_headings(row, &times, &quantities) && times + quantities;
}

static bool read_time(const struct power_table *table, const struct sheet_row *row, bool dateless,
                      double previous_s, struct timestamp *stamp, struct error *err) {
    AUTO_FREE char *text =
        xasprintf("%s %s", sheet_cell(row, table->date), sheet_cell(row, table->time));
    bool good = dateless ? power_read_clock(text_trim(text), previous_s, stamp)
                         : timestamp_parse(text_trim(text), stamp, err);
    stamp->line = row->line;
    return good;
}

static bool gives_times(struct power_table *table, int date, int time, bool dateless) {
    struct timestamp stamp;
    struct error ignored;
    table->date = date;
    table->time = time;
    for (size_t i = 0; i < table->sheet.count && i < SAMPLE_ROWS; i++)
        if (read_time(table, &table->sheet.rows[i], dateless, 0, &stamp, &ignored))
            return true;
    return false;
}

/* A counter can look like Unix time, so only the first column gives times without being named so.
 * A column that is called just "time" comes before others, such as a query's start_time. */
static bool find_times(struct power_table *table, bool *dateless) {
    const struct sheet_row *header = &table->sheet.header;
    int count = (int)header->count, plain = sheet_find(header, "|time|timestamp|", 0),
        date = sheet_find(header, "|date|day|", 0);
    *dateless = false;
    if (plain >= 0 && (gives_times(table, -1, plain, false) ||
                       (date >= 0 && gives_times(table, date, plain, false))))
        return true;
    for (int i = 0; i < count; i++)
        if (is_time_heading(header->cells[i]) &&
            (gives_times(table, -1, i, false) || (date >= 0 && gives_times(table, date, i, false))))
            return true;
    if (power_unit_of_name(header->cells[0]).quantity == QUANTITY_UNKNOWN &&
        (gives_times(table, -1, 0, false) || gives_times(table, 0, 1, false)))
        return true;
    *dateless = true;
    for (int i = 0; i < count && date < 0; i++)
        if (is_time_heading(header->cells[i]) && gives_times(table, -1, i, true))
            return true;
    return false;
}

static bool refuse_times(const struct power_reader *reader, const struct sheet *sheet) {
    for (int i = 0; (size_t)i < sheet->header.count; i++)
        if (is_time_heading(sheet->header.cells[i]))
            return error_input(reader->err,
                               "%s:%u: '%.60s' in the column '%s' is not a date with a time, so "
                               "the readings cannot be matched "
                               "with a round; write it like 2020-03-28 01:33:25, or as Unix time",
                               sheet->path, sheet->rows->line, sheet_cell(sheet->rows, i),
                               sheet->header.cells[i]);
    return error_input(reader->err,
                       "%s:%u: no column has the time of each reading; add one called 'time' (for "
                       "turbostat: --enable Time_Of_Day_Seconds)",
                       sheet->path, sheet->header.line);
}

/* Some loggers put the units on a line of their own, under the names. */
static void join_unit_row(struct sheet *sheet, struct arena *arena) {
    struct power_unit unit;
    bool has_unit = false;
    for (size_t i = 0; sheet->count && i < sheet->rows->count; i++) {
        if (power_cell_unit(sheet->rows->cells[i]))
            return;
        has_unit = has_unit || power_unit_parse(sheet->rows->cells[i], &unit);
    }
    if (!has_unit)
        return;
    for (int i = 0; (size_t)i < sheet->header.count; i++) {
        const char *cell = sheet_cell(sheet->rows, i);
        if (*cell)
            sheet->header.cells[i] = arena_printf(arena, strchr("([", *cell) ? "%s %s" : "%s (%s)",
                                                  sheet->header.cells[i], cell);
    }
    sheet->rows++;
    sheet->count--;
}

/* Keeps the rows that have a time. Where blanks separate the cells, one that is missing shifts the
 * others, so such a row is left out. Of turbostat's rows, the one for all CPUs is kept. */
static bool keep_timed_rows(struct power_reader *reader, struct power_table *table,
                            struct arena *arena) {
    struct sheet *sheet = &table->sheet;
    struct power_log *log = reader->log;
    int cpu = table->turbostat ? sheet_find(&sheet->header, "|package|core|cpu|", 0) : -1;
    size_t kept = 0;
    table->times = arena_alloc(arena, sheet->count, sizeof *table->times);
    for (const struct sheet_row *row = sheet->rows; row < sheet->rows + sheet->count; row++) {
        if (cpu >= 0 && !string_equal(sheet_cell(row, cpu), "-"))
            continue;
        bool lacks_cell = sheet->separator == ' ' && row->count < sheet->header.count;
        if (!lacks_cell &&
            read_time(table, row, log->dateless, kept ? table->times[kept - 1].seconds : 0,
                      &table->times[kept], reader->err))
            sheet->rows[kept++] = *row;
        else
            power_count_stray(reader, row->line);
    }
    sheet->count = kept;
    if (!kept)
        return error_input(reader->err,
                           "%s: no row has both a time and a reading for the whole machine",
                           sheet->path);
    return sheet_check_widths(sheet, reader->err) &&
           (log->dateless || timestamps_date(table->times, kept, reader->options->date_order,
                                             log->path, reader->err));
}

/* The one voltage that was logged beside a current, or NULL. */
static const struct sensor *find_voltage(const struct sensors *sensors,
                                         const struct sensor *current) {
    const struct sensor *found = NULL;
    for (const struct sensor *sensor = sensors->at; sensor < sensors->at + sensors->count;
         sensor++) {
        if (sensor->unit.quantity != QUANTITY_VOLTS || sensor->statistic ||
            isnan(sensor->unit.factor) || sensor->label_index != current->label_index)
            continue;
        if (found)
            return NULL;
        found = sensor;
    }
    return found;
}

/* By the sensor's own values, or else by those of all the sensors. */
static enum decimal_mark find_mark(const struct power_table *table, const struct sensors *sensors,
                                   const struct sensor *sensor) {
    enum decimal_mark mark =
        table->turbostat ? DECIMAL_POINT : sheet_decimal_mark(&table->sheet, &sensor->column, 1);
    if (mark != DECIMAL_UNKNOWN)
        return mark;
    AUTO_FREE int *columns = xcalloc(sensors->count, sizeof *columns);
    size_t count = 0;
    for (size_t i = 0; i < sensors->count; i++)
        if (i == 0 || sensors->at[i].column != sensors->at[i - 1].column)
            columns[count++] = sensors->at[i].column;
    return sheet_decimal_mark(&table->sheet, columns, count);
}

static bool read_sensor(struct power_reader *reader, const struct power_table *table,
                        const struct sensors *sensors, const struct sensor *sensor) {
    const struct sheet *sheet = &table->sheet;
    struct power_unit unit = sensor->unit, titled = power_unit_of_name(sheet->title);
    if (unit.assumed && titled.quantity == QUANTITY_WATTS && !titled.assumed && titled.factor != 1)
        unit.factor = NAN; /* the title speaks of another unit */
    if (!power_add_series(reader, sensor->name, unit))
        return error_input(reader->err, "%s (the column is '%s')", reader->err->message,
                           sheet->header.cells[sensor->column]);
    size_t index = reader->log->count - 1;
    unit = reader->units[index];
    const struct sensor *voltage =
        unit.quantity == QUANTITY_AMPERES && !(reader->options->volts > 0)
            ? find_voltage(sensors, sensor)
            : NULL;
    if (voltage)
        reader->units[index] = (struct power_unit){QUANTITY_VOLT_AMPERES, 1, false};
    if (table->turbostat)
        reader->log->series[index].shape = SHAPE_MEAN_BEFORE;
    else if (sheet_find(&sheet->header, "|lastchanged|", 0) == table->time) /* Home Assistant */
        reader->log->series[index].shape = SHAPE_HELD;
    if (reader->options->mark == DECIMAL_UNKNOWN)
        reader->mark = find_mark(table, sensors, sensor);
    for (size_t i = 0; i < sheet->count; i++) {
        const struct sheet_row *row = &sheet->rows[i];
        double value, volts = 1;
        if (table->labels[i] != sensor->label_index)
            continue;
        if (!power_read_value(reader, row->line, sheet_cell(row, sensor->column),
                              sensor->has_unit_column ? sheet_cell(row, table->unit) : "", unit,
                              &value) ||
            (voltage && !power_read_value(reader, row->line, sheet_cell(row, voltage->column), "",
                                          voltage->unit, &volts)))
            return false;
        if (voltage && volts > MAX_VOLTS)
            return error_input(
                reader->err,
                "%s:%u: %g V is no supply's voltage; put the unit in the heading, as in '%s (mV)'",
                sheet->path, row->line, volts, voltage->name);
        power_add_value(reader, table->times[i], isfinite(value * volts) ? value * volts : NAN);
    }
    return true;
}

static bool read_chosen(struct power_reader *reader, const struct power_table *table,
                        const struct sensors *sensors) {
    struct power_log *log = reader->log;
    for (const struct sensor *sensor = sensors->at; sensor < sensors->at + sensors->count;
         sensor++) {
        if (!sensor->chosen)
            continue;
        if (log->count && log->scope != sensor->scope && !string_equal(log->scope, sensor->scope))
            warner_warn(reader->warner,
                        "%s: '%s' and '%s' are added, though one may contain the other.", log->path,
                        log->series->name, sensor->name);
        log->scope = !log->count || string_equal(log->scope, sensor->scope) ? sensor->scope : NULL;
        if (!read_sensor(reader, table, sensors, sensor))
            return false;
    }
    return true;
}

bool power_table_read(struct power_reader *reader, const char *text, bool *found) {
    struct power_log *log = reader->log;
    CLEANUP(arena_release) struct arena arena = {0};
    struct power_table table = {0};
    struct sheet *sheet = &table.sheet;
    if (!sheet_parse(text, log->path, is_clear_header, &arena, sheet, reader->err))
        return false;
    bool clear = sheet->header.count;
    if (!clear && !sheet_parse(text, log->path, is_possible_header, &arena, sheet, reader->err))
        return false;
    join_unit_row(sheet, &arena);
    if (!sheet->count)
        return true;
    table.turbostat = sheet_find(&sheet->header, "|pkgwatt|pkgj|", 0) >= 0;
    bool timed = find_times(&table, &log->dateless);
    /* Otherwise the line was a title above one of the fixed layouts. */
    *found = clear || table.turbostat ||
             (sheet->separator != ' ' && sheet->rows->count == sheet->header.count);
    if (!*found || !timed) {
        log->dateless = false;
        return !*found || refuse_times(reader, sheet);
    }
    struct heading clock = sheet_heading(sheet->header.cells[table.time]);
    int offset_s;
    if (zone_parse_offset(clock.unit, &offset_s)) /* as in "Time (UTC)" */
        log->zone = arena_printf(reader->arena, "%s", clock.unit);
    else if (words_include(sheet->header.cells[table.time], "|utc|") &&
             !strpbrk(sheet->header.cells[table.time], "+-"))
        log->zone = "UTC";
    table.unit = sheet_find(&sheet->header, "|unit|units|unitofmeasurement|", 0);
    struct sensors sensors;
    if (!keep_timed_rows(reader, &table, &arena) ||
        !power_sensors_find(&table, &arena, &sensors, reader->err) ||
        !power_sensors_choose(reader, &table, &sensors) || !read_chosen(reader, &table, &sensors))
        return false;
    if (!log->scope && strstr(text, "read from RAPL domains")) /* powerstat -R */
        log->scope = "cpu";
    return true;
}
