/* Delimited text as spreadsheets, scripts and people write it. */
#pragma once

#include "common/memory.h"
#include "common/units.h"

struct sheet_row {
    unsigned line;
    char **cells; /* unquoted and trimmed */
    size_t count;
    const char *text; /* the row as written; it holds only while the parsed text does */
    size_t length;
};

struct sheet {
    const char *path;
    const char *title; /* the lines above the header */
    char separator;    /* a space stands for any run of blanks */
    struct sheet_row header;
    struct sheet_row *rows; /* without empty rows, comments and repeats of the header */
    size_t count;
};

/* The header is the first line that `is_header` accepts, under any separator; what is above it is a
 * title. If there is none, the call succeeds with a header of no cells. */
bool sheet_parse(const char *text, const char *path, bool (*is_header)(const struct sheet_row *),
                 struct arena *arena, struct sheet *sheet, struct error *err);

/* One separator too many moves every later cell into the wrong column, so a row that is wider than
 * the header is an error. */
bool sheet_check_widths(const struct sheet *sheet, struct error *err);

/* Empty if the row is too short or the column is -1. */
const char *sheet_cell(const struct sheet_row *row, int column);
/* Empty, or a word for "unknown" such as n/a. */
bool sheet_is_blank(const char *cell);

/* "YCSB Log" and "ycsb_log" both have the name "ycsblog"; "Volume (L)" has the unit "L".
 * Signs such as € and % stay in the name, and whatever follows the bracket stays in the unit. */
struct heading {
    char name[64];
    char unit[48];
};
struct heading sheet_heading(const char *cell);
/* The first column, from `first` on, whose name is in `names` ("|cost|price|"); or -1. */
int sheet_find(const struct sheet_row *header, const char *names, int first);

/* How the file writes numbers, going by those columns and its separator. */
enum decimal_mark sheet_decimal_mark(const struct sheet *sheet, const int *columns, size_t count);
/* A bare number is in `unit`, unless that is empty. */
bool sheet_quantity(const char *cell, const char *unit, enum unit_kind kind, enum decimal_mark mark,
                    double *value, struct error *err);
