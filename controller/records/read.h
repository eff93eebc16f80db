/* Reading the records back. All but the samples and the rounds' details are small, and come whole.
 */
#pragma once

#include "common/memory.h"
#include "common/steady.h"
#include "controller/records/records.h"

struct span {
    int64_t start_ns, end_ns;
};

struct stored_agent {
    const char *name;
    const json_t *inventory;
    double clock_uncertainty_s; /* the largest that was measured */
    double wall_offset_s;       /* the first */
};

struct stored_sweep {
    struct sweep_record record;
    struct medium_record *media; /* by rising index */
    size_t medium_count;
};

struct stored_point {
    struct point_record record;
    int64_t id;
    const json_t *devices; /* a list with each medium's device or null, as the point finished */
    const json_t *ageing;  /* the report of its stores' ageing, or NULL */
    const char *drift;     /* a figure of the stores' state that drifted in the window, or NULL */
    double *wops;          /* of each round */
    struct span *spans;    /* of each round, while all its generators ran; empty if imported */
    size_t round_count;
    struct steady steady;
    struct span window;
    double operations; /* in the window; NAN if imported */
    double overall_s;  /* of the window, from the first generator's start to the last one's end */
    double misses, errors; /* in all rounds */
};

/* The standard error of its WOPS, as a share of that; NAN if its rounds do not show it. */
double stored_point_error(const struct stored_point *point);

struct stored_series {
    const char *agent, *name;
    bool counter;
    size_t index; /* for records_read_samples */
};

struct stored_run {
    struct arena arena;
    json_t *owned;
    json_t *facts; /* an object */
    const char **notes;
    struct stored_agent *agents;
    struct stored_sweep *sweeps;
    struct phase_record *phases;
    struct stored_point *points;  /* the finished ones that have rounds, in the order measured */
    struct stored_series *series; /* sorted by agent, then name */
    size_t note_count, agent_count, sweep_count, phase_count, point_count, series_count;
    size_t unfinished_points;
};

/* `run` starts zeroed, and is released even after a failure. */
bool records_read_run(struct records *records, struct stored_run *run, struct error *err);
void stored_run_release(struct stored_run *run);
/* NULL if there is none. */
const struct stored_series *stored_run_series(const struct stored_run *run, const char *agent,
                                              const char *name);

/* Every generator's counters and latencies in the rounds of a point's window. */
struct window_visitor {
    void (*counter)(void *context, const struct named_value *counter, bool last_round);
    bool (*latency)(void *context, const struct named_histogram *latency, struct error *err);
    void *context;
};
bool records_read_window(struct records *records, const struct stored_point *point,
                         const struct window_visitor *visitor, struct error *err);

/* A counter of each of the point's rounds, added over its generators; NAN where it is unknown. */
bool records_read_counter(struct records *records, const struct stored_point *point,
                          const char *name, double *by_round, struct error *err);
/* The WOPS of each of the point's media over its window; NAN where it is unknown. */
bool records_read_media_wops(struct records *records, const struct stored_point *point,
                             double *by_medium, struct error *err);

/* A percentile, over the window's operations of every kind, of the latency from when each was due.
 * NAN for a closed loop, and for a point with errors or misses. */
bool records_read_intended(struct records *records, const struct stored_point *point,
                           double percent, double *latency_ns, struct error *err);

/* How many samples a series has, and from when to when. */
bool records_read_extent(struct records *records, const struct stored_series *series, size_t *count,
                         struct span *span, struct error *err);

/* Visits, in order, the samples inside `span` and at least the nearest on each side. Memory does
 * not grow with their number. A note holds only during the visit. */
typedef void sample_visitor(void *context, int64_t at_ns, double value, const char *note);
bool records_read_samples(struct records *records, const struct stored_series *series,
                          struct span span, sample_visitor *visit, void *context,
                          struct error *err);
