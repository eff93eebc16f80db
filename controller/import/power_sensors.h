/* The sensors in a table of readings, and the choice among them. A sensor is a column or, where
 * other columns say whose reading a row is, a column on the rows with one label. */
#pragma once

#include "controller/import/power_reader.h"
#include "controller/import/sheet.h"

/* The rows of a sheet that have a time. */
struct power_table {
    struct sheet sheet;
    struct timestamp *times; /* one for each row, on the log's own clock */
    int date, time, unit;    /* columns, or -1 */
    size_t *labels;          /* for each row, the index of its label */
    bool turbostat;
};

struct sensor {
    const char *name;
    const char *label; /* empty if the rows have none */
    size_t label_index;
    int column;
    struct power_unit unit;
    const char *scope;
    bool has_unit_column; /* the column of units is about this sensor */
    bool statistic, chosen;
};

struct sensors {
    struct sensor *at;
    size_t count;
};

/* Fills the table's labels. All memory is the arena's. */
bool power_sensors_find(struct power_table *table, struct arena *arena, struct sensors *sensors,
                        struct error *err);
/* Marks those that were asked for, or the one that is the power. Several candidates are an error
 * that names them. */
bool power_sensors_choose(const struct power_reader *reader, const struct power_table *table,
                          struct sensors *sensors);
