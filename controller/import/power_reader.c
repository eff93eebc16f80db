#include "controller/import/power_reader.h"

#include <ctype.h>
#include <math.h>

#include "common/text.h"
#include "controller/import/sheet.h"

static const char *const quantity_names[] = {"power",   "energy",  "apparent power",
                                             "current", "voltage", "something unknown"};

bool power_add_series(struct power_reader *reader, const char *name, struct power_unit unit) {
    struct power_log *log = reader->log;
    if (reader->options->power_unit && (unit.assumed || isnan(unit.factor)))
        power_unit_parse(reader->options->power_unit, &unit);
    if (isnan(unit.factor))
        return error_input(
            reader->err,
            "%s: the unit of '%s' is not known; give --power-unit, such as " POWER_UNIT_EXAMPLES,
            log->path, name);
    if (unit.quantity == QUANTITY_VOLTS)
        return error_input(reader->err,
                           "%s: '%s' is a voltage; name another sensor with --power-sensor",
                           log->path, name);
    reader->units = array_grow(reader->units, log->count, sizeof *reader->units);
    reader->units[log->count] = unit;
    ARRAY_PUSH(log->series, log->count)->name = arena_printf(reader->arena, "%s", name);
    return true;
}

void power_add_value(struct power_reader *reader, struct timestamp time, double value) {
    struct power_series *series = &reader->log->series[reader->log->count - 1];
    series->watts = array_grow(series->watts, series->count, sizeof *series->watts);
    series->watts[series->count] = value;
    *ARRAY_PUSH(series->times, series->count) = time;
}

const char *power_cell_unit(const char *cell) {
    cell += *cell == '+';
    if (!isdigit((unsigned char)cell[*cell == '.' || *cell == ',']))
        return NULL;
    const char *end = cell + strspn(cell, "0123456789.,' ");
    if ((*end == 'e' || *end == 'E') && end[1] && strchr("0123456789+-", end[1]))
        end += 2 + strspn(end + 2, "0123456789 ");
    return end;
}

/* Meters report a failed reading as nothing, as a word or as a negative code. */
bool power_read_value(struct power_reader *reader, unsigned line, const char *cell,
                      const char *row_unit, struct power_unit unit, double *value) {
    const char *path = reader->log->path, *suffix = power_cell_unit(cell);
    *value = NAN;
    if (!suffix) {
        if (!sheet_is_blank(cell) && reader->unreadable++ == 0)
            reader->first_unreadable = line;
        return true;
    }
    struct power_unit own = unit;
    const char *written = *suffix ? suffix : row_unit;
    if (*written && (!power_unit_parse(written, &own) || isnan(own.factor)))
        return error_input(
            reader->err, "%s:%u: the unit '%s' is not understood; write it as " POWER_UNIT_EXAMPLES,
            path, line, written);
    if (own.quantity != unit.quantity)
        return error_input(
            reader->err,
            "%s:%u: '%s' measures %s, but the other readings are of %s; remove the line", path,
            line, written, quantity_names[own.quantity], quantity_names[unit.quantity]);
    AUTO_FREE char *number = xstrndup(cell, (size_t)(suffix - cell));
    if (!sheet_quantity(text_trim(number), "", UNIT_NUMBER, reader->mark, value, reader->err))
        return error_context(reader->err, "%s:%u", path, line);
    *value = isfinite(*value * own.factor) ? *value * own.factor : NAN;
    return true;
}

bool power_read_clock(const char *text, double previous_s, struct timestamp *stamp) {
    *stamp = (struct timestamp){0};
    if (!timestamp_read_clock(&text, &stamp->seconds) || *text)
        return false;
    stamp->seconds +=
        SECONDS_PER_DAY * fmax(0, round((previous_s - stamp->seconds) / SECONDS_PER_DAY));
    return true;
}

void power_count_stray(struct power_reader *reader, unsigned line) {
    if (reader->strays++ == 0)
        reader->first_stray = line;
}
