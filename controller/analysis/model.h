/* What the steps of the analysis share.
 *
 * The records' points are measured first. Each sweep then gets an outcome: its peak, the evidence
 * there, a verdict and its validity; the unit's comes first, since the others rest on it. Savings
 * and comparability come from the outcomes. NAN is unknown throughout, and spreads by arithmetic;
 * so every threshold is written in the form that is false for NAN. */
#pragma once

#include <math.h>

#include "controller/analysis/estimate.h"
#include "controller/analysis/put.h"
#include "controller/records/read.h"
#include "kvserver/store.h"

#define MOST 0.5 /* of the time, or of the periods */
#define NEARLY_ALL 0.9
#define MOST_CACHE_SHARE 0.05

/* Counters of a round that follow the store's own. */
enum generator_counter {
    USER_READ_BYTES = STORE_COUNTERS,
    USER_WRITTEN_BYTES,
    GENERATOR_CPU_S,
    GENERATOR_CPU_WAIT_S,
    WORK_COUNTERS
};

/* What stores, generators and devices did in the windows of some points. */
struct work {
    double seconds, operations;
    double counters[WORK_COUNTERS];
    double latency_s; /* added over operations */
    double device_read_bytes, device_written_bytes;
};

struct power {
    double watts;                 /* over the window */
    double rounds[STEADY_WINDOW]; /* over each of its rounds, if they are no more */
    const char *note;             /* why it is unknown, or a doubt about it */
};

struct point {
    const struct stored_point *stored;
    const struct stored_sweep *sweep;
    struct power power;
    struct work work;
    json_t *latency;
};

enum resource {
    RESOURCE_UNKNOWN,
    RESOURCE_CLIENT,
    RESOURCE_CPU,
    RESOURCE_MEMORY,
    RESOURCE_NETWORK,
    RESOURCE_MEDIUM,
    RESOURCE_SLOTS,
    RESOURCE_ENGINE
};

/* The signs that a verdict can rest on; evidence.c describes each. */
enum sign {
    SIGN_CLIENT_THROTTLED,
    SIGN_CLIENT_BUSY,
    SIGN_CLIENT_CORES,
    SIGN_CLIENT_CPU_WAIT,
    SIGN_THROTTLED,
    SIGN_BUSY,
    SIGN_CORES,
    SIGN_BUSIEST_THREAD,
    SIGN_BUSIEST_CORE,
    SIGN_INTERRUPTS,
    SIGN_LOOP_USE,
    SIGN_FABRIC_CORES,
    SIGN_CPU_WAIT,
    SIGN_CPU_PRESSURE,
    SIGN_CPU_EXPERIMENT,
    SIGN_EXPERIMENT_THROTTLED,
    SIGN_MEMORY_PRESSURE,
    SIGN_MAJOR_FAULTS,
    SIGN_LINK_USE,
    SIGN_LINK_QUEUED,
    SIGN_OUTSIDE_STORE,
    SIGN_QUEUED_OUTSIDE,
    SIGN_MEDIUM_WAIT,
    SIGN_QUEUED_AT_MEDIUM,
    SIGN_WOPS_GROWTH,
    SIGN_WAIT_GROWTH,
    SIGN_MEDIA_LOAD,
    SIGN_MEDIUM_EXPERIMENT,
    SIGN_EXTRA_IO_TAKEN,
    SIGN_STORE_IO_PRESSURE,
    SIGN_IO_PRESSURE,
    SIGN_QUEUE_DEPTH,
    SIGN_DEVICE_BUSY,
    SIGN_ENGINE_WAIT,
    SIGN_SLOTS_USED,
    SIGN_MEDIA_GROWTH,
    SIGNS
};

enum validity { VALID_NO, VALID_UNKNOWN, VALID_YES }; /* the least of several is that of all */

/* Of the resource that an experiment asked more of. */
enum finding { FINDING_UNCLEAR, FINDING_SPARE, FINDING_FULL };

struct experiment_result {
    const struct point *point; /* NULL if it was not run */
    enum finding finding;
    double wops, change; /* with the extra load; the change is relative */
    double taken;        /* of the extra I/O that was offered, the share that the medium moved */
};

/* The result of one sweep. */
struct outcome {
    const struct stored_sweep *sweep;
    const char *setup; /* differs from the sweep's in a stand-in */

    const struct point **peak; /* one for each repeat */
    size_t repeats;
    bool confirmed;
    unsigned media, threads;
    enum steady_state steady;
    const struct point **curve; /* the best sweep point at each number of media */
    size_t curve_count;
    const struct point **ladder; /* the sweep points at the peak's media, by rising threads */
    size_t ladder_count;
    bool threads_rising, media_rising; /* at the end of a sweep of two counts or more */
    double sweep_wops;           /* the mean that the sweep gave at the peak's media and threads */
    const struct point *recheck; /* the sweep's first point measured again, or NULL */
    double first_wops;           /* what that point gave at first */
    struct experiment_result cpu_experiment, medium_experiment;
    struct work work;
    json_t *latency;

    struct estimate wops, watts, joules_per_op;
    struct figures total, medium; /* `medium` is NAN where drives are not added */
    bool power_measured;

    double signs[SIGNS];
    bool limiting[SIGNS];
    enum resource bottleneck;
    const char *bottleneck_text;
    bool disturbed; /* by something other than the run; the text says how that shows */

    enum validity valid;
    json_t *reasons, *notes;
};

struct analysis {
    struct records *records;
    struct stored_run run;
    struct arena arena;
    json_t *owned;
    bool imported, complete;
    const char *reference;
    struct point *points; /* those that the results list, and then those that only support them */
    size_t point_count, all_point_count;
    struct outcome *unit; /* NULL if it was not measured */
    struct outcome *results;
    size_t result_count;
    /* The first failure to read. Readers go on with unknown values, and the caller asks once. */
    bool failed;
    struct error error;
};

/* Keeps `value` until the analysis ends. */
static inline json_t *analysis_keep(struct analysis *analysis, json_t *value) {
    json_array_append_new(analysis->owned, value);
    return value;
}

static inline double quotient(double top, double bottom) {
    return bottom > 0 ? top / bottom : NAN;
}

/* Counters are not read at one instant, so a part can pass its whole, or zero, by a hair. */
static inline double share_of(double part, double whole) {
    double share = quotient(part, whole);
    return share > 1 ? 1 : share < 0 ? 0 : share;
}

static inline bool sweep_has_hash_engine(const struct stored_sweep *sweep) {
    return string_equal(sweep->record.engine, "hash");
}

static inline bool sweep_is_outside_server(const struct stored_sweep *sweep) {
    return json_object_get(sweep->record.details, "outside_server");
}

static inline bool sweep_is_unit(const struct stored_sweep *sweep) {
    return string_equal(sweep->record.setup, "unit");
}
