/* The columns of the table: which heading is which, and what its unit is. */
#pragma once

#include "controller/import/model.h"
#include "controller/import/sheet.h"

/* The figures are in the order of enum figure. */
enum column {
    PLATFORM,
    SETUP,
    KIND,
    LOG,
    POWER_LOG,
    POWER_SENSOR,
    POWER_SCOPE,
    POWER_UNIT,
    POWER_SOURCE,
    START,
    END,
    CURRENCY,
    VALID,
    REASONS,
    LABELS,
    STANDS_IN, /* only in a run's own results.csv */
    MEDIA,
    THREADS,
    REPEAT,
    ROUND,
    WOPS,
    COST,
    WATTS,
    VOLUME,
    COLUMN_COUNT
};

struct columns {
    int at[COLUMN_COUNT];            /* -1 if it is absent */
    const char *units[COLUMN_COUNT]; /* of a figure's heading; else empty */
    bool own;                        /* the table is a run's results.csv */
};

const char *column_name(enum column column);
/* UNIT_NUMBER unless it is a figure. */
enum unit_kind column_kind(enum column column);

bool columns_is_header(const struct sheet_row *row);
/* Also lists the columns that are not known in the import's `others`. */
bool columns_find(struct import *import, const struct sheet *sheet, struct columns *columns,
                  struct error *err);
