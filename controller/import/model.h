/* An import on its way: rows.c reads the rows, group.c sorts them into sweeps, points and rounds,
 * log_checks.c and settle.c judge their logs, figures.c and energy.c find their cost, volume and
 * power, and write.c stores them. */
#pragma once

#include <jansson.h>

#include "controller/analysis/estimate.h"
#include "controller/import/power_log.h"
#include "controller/import/sheet.h"
#include "controller/import/ycsb_log.h"

enum figure { FIGURE_COST, FIGURE_WATTS, FIGURE_VOLUME, FIGURE_COUNT };

struct power_kind {
    const char *scope; /* NULL if it is not known */
    bool apparent;     /* volt-amperes */
};

struct window {
    double start_s, end_s;
};

struct row {
    unsigned line;
    const struct sheet_row *cells;
    const char *platform, *setup;
    size_t sweep; /* its index, by first appearance */
    bool embedded;
    unsigned media, threads; /* 0 when not given */
    int64_t repeat, round;   /* -1 when not given */
    double wops;
    double figures[FIGURE_COUNT];
    const char *log_path, *power_path, *power_sensor; /* NULL when not given */
    struct power_kind power_kind;
    bool watts_measured; /* the table says so of its own figure */
    const char *invalid; /* the table's reasons, perhaps empty, if it says so; else NULL */
    struct ycsb_log log;
    const char *start, *end; /* as written, or empty */
};

struct round {
    const struct row *rows; /* one, or one for each medium */
    size_t count;
    double wops;
};

/* One repeat of a point. The repeats are neighbours. */
struct point {
    const struct row *rows;
    size_t row_count;
    struct round *rounds;
    size_t count;
    size_t first_counted;   /* the round that starts the steady window */
    unsigned media, repeat; /* the repeat counts from 0 */
    double wops;
    double logged_watts;
    struct power_kind power_kind;
    struct estimate settled;
    json_t *reasons, *notes; /* NULL while there are none */
};

struct sweep {
    const char *platform, *setup;
    bool embedded;
    struct point *points;
    size_t count;
    struct point *best; /* the first repeat of the point with the highest mean */
    size_t best_repeats;
    double figures[FIGURE_COUNT]; /* at its best point */
};

/* A column of the table that has no meaning here. */
struct other_column {
    int at;
    const char *heading;
};

struct import {
    const char *path;
    const struct import_options *options;
    struct arena arena;
    struct warner warner; /* prints a doubt and keeps it as a note */
    struct row *rows;
    size_t row_count;
    struct other_column *others;
    size_t other_count;
    struct point *points;
    size_t point_count;
    struct sweep *sweeps;
    size_t sweep_count;
    struct power_log *power_logs;
    size_t power_log_count;
    const char *reference;
    const char *currency; /* NULL if no price names one */
    const char **notes;
    size_t note_count;
};

/* False, with an input error at the row. */
#define row_error(import, row, err, ...)              \
    (error_fill(err, EXIT_BAD_INPUT, 0, __VA_ARGS__), \
     error_context(err, "%s:%u", (import)->path, (row)->line))

/* For the report alone. */
void import_note(struct import *import, const char *text);
/* Warns, and makes a result at this point invalid. */
PRINTF_LIKE(3, 4)
void import_reason(struct import *import, struct point *point, const char *format, ...);
/* A note on a result at this point. */
PRINTF_LIKE(2, 3) void import_point_note(struct point *point, const char *format, ...);

/* When the row's client ran, on the clock of its own log or cells; NAN where that is not known. */
struct window import_local_window(const struct import *import, const struct row *row);

bool import_read_rows(struct import *import, struct error *err);
bool import_group(struct import *import, struct error *err);
bool import_check_other_columns(const struct import *import, struct error *err);
void import_check_logs(struct import *import);
/* Sets each point's `settled`. */
void import_settle(struct import *import);
bool import_find_figures(struct import *import, struct error *err);
/* Sets each point's logged_watts. */
bool import_measure_power(struct import *import, struct error *err);
/* The records appear in `dir` whole or not at all. */
bool import_write(const struct import *import, const char *dir, struct error *err);
