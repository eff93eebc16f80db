/* A power log on its way. power_table.c, power_lines.c or power_dcmi.c finds the sensors and their
 * values as written, and power_log.c turns those into watts. */
#pragma once

#include "controller/import/power_log.h"
#include "controller/import/power_unit.h"

struct power_reader {
    struct power_log *log;
    const struct import_options *options;
    const struct warner *warner;
    struct arena *arena; /* of the log */
    enum decimal_mark mark;
    struct power_unit *units;  /* one for each series */
    size_t unreadable, strays; /* values that are no number; lines that are no reading */
    unsigned first_unreadable, first_stray;
    struct error *err;
};

/* Sets `*found` if the text is a table with a header, and then reads it. */
bool power_table_read(struct power_reader *reader, const char *text, bool *found);
/* These two cut `text` up. */
bool power_lines_read(struct power_reader *reader, char *text);
bool power_dcmi_read(struct power_reader *reader, char *text);
bool power_is_dcmi(const char *text);

/* Begins the next series. Where `unit` was not stated, --power-unit replaces it. */
bool power_add_series(struct power_reader *reader, const char *name, struct power_unit unit);
/* Appends to the newest series. */
void power_add_value(struct power_reader *reader, struct timestamp time, double value);
/* A cell's value in the base unit of `unit`, or NAN for a failed reading. A unit after the number,
 * or else `row_unit` unless it is empty, takes the place of `unit`. */
bool power_read_value(struct power_reader *reader, unsigned line, const char *cell,
                      const char *row_unit, struct power_unit unit, double *value);
/* What follows the number in a cell. NULL if the cell does not start with a number. */
const char *power_cell_unit(const char *cell);
/* A time of day alone, which is `previous_s` or later unless it falls by less than half a day. */
bool power_read_clock(const char *text, double previous_s, struct timestamp *stamp);
void power_count_stray(struct power_reader *reader, unsigned line);
