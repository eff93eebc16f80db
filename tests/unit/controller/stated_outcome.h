/* An outcome whose evidence is stated directly, without records, so that a test can put one figure
 * just on either side of one threshold. simulated_run.h tests the way from records to evidence. */
#pragma once

#include "controller/analysis/model.h"

enum stated_unit { UNIT_MEDIUM, UNIT_ENGINE, UNIT_INVALID, UNIT_UNCERTAIN, UNIT_MISSING };

/* Stands for a figure of 0, since a field that is left at zero has its default. */
#define ZERO (-0.0)
/* As in: SIGN(THROTTLED) = 0.6 */
#define SIGN(name) .signs[SIGN_##name]
#define COUNTER(name) .counters[name]

/* With every field at its default, in brackets, this is a valid read-only result of 1000 WOPS that
 * its medium limits. Its window is five batches of 10 s. */
struct stated {
    const char *setup; /* [integrated] */
    double signs[SIGNS], counters[WORK_COUNTERS];
    enum stated_unit unit;

    double cpus;         /* of the platform; the client has 2 [2] */
    bool shared_cpus;    /* by the client and the platform */
    const char *details; /* of the sweep, as JSON */
    const char *facts;   /* of the run, as JSON [rounds of 10 s] */
    const char *engine, *filesystem;
    bool no_device, unnamed;
    double device_read_bytes; /* [4096 for each block] */
    bool cached;
    double memory_bytes, data_bytes; /* [1 GiB and 4 GiB] */

    unsigned media, thread_counts; /* [1 and 2] */
    bool threads_rising, media_rising;
    enum finding cpu_finding, medium_finding; /* a full resource costs 30 % of the WOPS */
    bool experiments_run;                     /* even if their findings are unclear */
    double old_probe_cores; /* makes the CPU experiment one of format 1, with this use */

    enum resource bottleneck; /* for the tests of validity [medium] */
    bool no_bottleneck, disturbed;
    bool unconfirmed, interrupted, imported;
    unsigned repeats; /* the figures below describe the last; the others are sound [1] */
    double errors, misses;
    const char *ageing; /* its report as JSON, or "null" [stationary under the workload] */
    const char *drift;
    bool snia_window, unsteady;
    unsigned batches;                /* [5] */
    double wops, deviation;          /* of the batches [1000 and 0] */
    double sweep_wops, recheck_wops; /* [1000, and no recheck]; the first point gave 1000 */
};

#define STATED_MAX_REPEATS 2

struct stated_run {
    struct analysis analysis;
    struct outcome outcome, unit;
    struct stored_agent agents[2];
    struct stored_sweep sweep;
    struct medium_record media[2];
    struct stored_point stored[STATED_MAX_REPEATS], stored_probe, stored_recheck;
    struct point points[STATED_MAX_REPEATS], probe, recheck;
    const struct point *peak[STATED_MAX_REPEATS], *ladder[2];
};

void stated_run_make(struct stated_run *run, const struct stated *stated);
void stated_run_release(struct stated_run *run);

/* Fails at the given place unless `sentences` has as many items as `parts`, in which "|" separates
 * them, and each contains its part. In a part, "^" and "$" match the sentence's ends. */
void check_sentences(const json_t *sentences, const char *parts, const char *file, int line);
/* The same for one text and one part. */
void check_text(const char *text, const char *part, const char *file, int line);

/* Judges the validity. `valid` is "true", "false" or "null"; the rest are for check_sentences. */
#define expect_validity(valid, reasons, notes, ...) \
    check_validity(&(struct stated){__VA_ARGS__}, valid, reasons, notes, __FILE__, __LINE__)
#define expect_valid(...) expect_validity("true", "", "", __VA_ARGS__)
#define expect_invalid(reasons, ...) expect_validity("false", reasons, "", __VA_ARGS__)
#define expect_unknown(reasons, ...) expect_validity("null", reasons, "", __VA_ARGS__)
#define expect_noted(notes, ...) expect_validity("true", "", notes, __VA_ARGS__)

void check_validity(const struct stated *stated, const char *valid, const char *reasons,
                    const char *notes, const char *file, int line);
