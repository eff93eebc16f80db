/* A log on its way. Every line goes to each tool's reader, which looks for its own patterns
 * anywhere in the line, so that a container's or a logger's prefix does no harm. */
#pragma once

#include "controller/import/ycsb_log.h"

enum phase { PHASE_UNSTATED, PHASE_LOAD, PHASE_RUN };

/* One of go-ycsb's summaries, whose counts are totals so far. */
struct go_summary {
    double counts[OP_COUNT], read_modify_writes;
    double seconds, most; /* by the line with the highest count, and that count */
    char names[512];      /* of the lines so far, between bars */
    bool final;           /* it follows "Run finished" */
};

struct scan {
    struct ycsb_log *log;
    unsigned line, result_line;
    bool recognised; /* some line is one that these tools print */
    enum phase phase;
    /* A failure shows as a Return= count and again in a -FAILED section; old logs have only one. */
    uint64_t returned_bad, timed_bad;
    bool shows_failures; /* if there had been any */
    char first_bad[80];
    char metric[64], measurement[64]; /* of the JSON object that is being read */
    const char *last_status;          /* its line */
    double cpp_operations;            /* as YCSB-cpp states them; else 0 */
    struct go_summary go;
    bool go_table; /* the header of go-ycsb's table style was seen */
};

/* These may cut the line up. */
bool ycsb_scan_java(struct scan *scan, char *line, struct error *err);
bool ycsb_scan_cpp(struct scan *scan, char *line, struct error *err);
bool ycsb_scan_go(struct scan *scan, char *line, struct error *err);
/* After the last line. */
void ycsb_finish_go(struct scan *scan);

void ycsb_scan_status(struct scan *scan, const char *line);
/* Appends to the log's series. A time that falls begins the series anew. */
void ycsb_add_status(struct ycsb_log *log, double at_s, double done);

/* Notes that this line holds the result, which must be the only one. */
bool ycsb_take_result(struct scan *scan, struct error *err);
/* The number that `text` starts with, which only a blank, a quote, a comma or a bracket may follow.
 */
bool ycsb_read_number(const char *text, double *value, struct error *err);
/* Adds to `*total`, and remembers where the first failure was reported. */
bool ycsb_add_failures(struct scan *scan, uint64_t *total, const char *what, double count,
                       struct error *err);
/* OP_COUNT unless the first `length` bytes name an operation. */
enum operation ycsb_find_operation(const char *name, size_t length);
