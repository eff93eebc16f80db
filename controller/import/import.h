/* Measurements made with other tools, as records. docs/import.md describes the files. */
#pragma once

#include "common/log.h"
#include "common/units.h"
#include "controller/import/timestamp.h"

struct import_options {
    const char *zone;       /* of times that name none; may be NULL */
    const char *power_zone; /* the same for power logs, if theirs differs */
    enum date_order date_order;
    enum decimal_mark mark; /* DECIMAL_UNKNOWN lets each file tell */
    /* For power logs that leave these open; each may be NULL. The table's columns come first. */
    const char *power_sensor, *power_unit, *power_scope;
    double volts;               /* for logs of amperes; 0 if not given */
    const char *const *ignored; /* the headings of columns that change no figure */
    size_t ignored_count;
};

/* Reads the table and every log that it names, and only then writes records into `dir`. A failure
 * leaves nothing behind. */
bool import_run(const char *table_path, const char *dir, const struct import_options *options,
                struct error *err);
