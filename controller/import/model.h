/* An import on its way: rows.c reads the rows, group.c sorts them into sweeps, points and rounds,
 * figures.c and energy.c find their cost, volume and power, and import.c writes the records. */
#pragma once

#include "controller/import/power_log.h"
#include "controller/import/ycsb_log.h"

enum figure { FIGURE_COST, FIGURE_WATTS, FIGURE_VOLUME, FIGURE_COUNT };

struct row {
    unsigned line;
    const char *platform, *setup;
    size_t sweep; /* its index, by first appearance */
    bool embedded;
    unsigned media, threads; /* 0 when not given */
    int64_t round;           /* -1 when not given */
    double wops;
    double figures[FIGURE_COUNT];
    const char *log_path, *power_path; /* NULL when not given */
    struct ycsb_log log;
    const char *start, *end; /* as written, or empty */
};

struct round {
    const struct row *rows; /* one, or one for each medium */
    size_t count;
    double wops;
};

struct point {
    const struct row *rows;
    size_t row_count;
    struct round *rounds;
    size_t count;
    size_t first_counted; /* the round that starts the steady window */
    unsigned media;
    double wops;
    double logged_watts;
};

struct sweep {
    const char *platform, *setup;
    bool embedded;
    struct point *points;
    size_t count;
    double figures[FIGURE_COUNT]; /* at its best point */
};

struct import {
    const char *path;
    const struct import_options *options;
    struct arena arena;
    struct warner warner; /* prints a doubt and keeps it as a note */
    struct row *rows;
    size_t row_count;
    struct sweep *sweeps;
    size_t sweep_count;
    struct power_log *power_logs;
    size_t power_log_count;
    const char *reference;
    const char **notes;
    size_t note_count;
};

/* False, with an input error at the row. */
#define row_error(import, row, err, ...)              \
    (error_fill(err, EXIT_BAD_INPUT, 0, __VA_ARGS__), \
     error_context(err, "%s:%u", (import)->path, (row)->line))

/* For the report alone. */
void import_note(struct import *import, const char *text);

bool import_read_rows(struct import *import, struct error *err);
bool import_group(struct import *import, struct error *err);
bool import_find_figures(struct import *import, struct error *err);
/* Sets each point's logged_watts. */
bool import_measure_power(struct import *import, struct error *err);
