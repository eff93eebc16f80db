/* The stores on a stage's media, each with its load generator. They stay open between points. */
#pragma once

#include "common/ageing.h"
#include "controller/run/stage.h"

/* What ageing has shown since the last load. */
struct store_age {
    /* By writes alone, of the store that came off worst. */
    struct ageing_curve writes;
    enum ageing_state writes_state;
    double cycle_operations; /* of the workload, in a cycle of flush and compaction; 0 if none */

    /* By the workload, of the stores that are running. */
    int64_t id;         /* in the records; 0 if they have not been aged since they were started */
    unsigned threads;   /* that aged them */
    bool backlog;       /* compaction was over a step behind at the end */
    double wops;        /* at its end, or 0 */
    double step_cycles; /* in each of its steps */
    double batch_steps; /* that it took for WOPS to even out, or 0 */
    bool too_slow;      /* a cycle takes longer than measure.max_batch */
};

struct stores {
    struct stage stage;
    unsigned loaded; /* how many media hold the workload's records */
    bool fresh;      /* no point has run since */
    /* By medium; NULL where none runs. The integrated setup has no servers. */
    struct remote_job **servers, **generators;
    uint64_t *inserted; /* records that points have added */
    struct store_age age;
    unsigned ageings; /* how often the workload has aged stores in this step */
    char secret[33];  /* that only this step's generators know */
};

/* Release them even if this fails. */
bool stores_open(struct run *run, const struct step *step, struct stores *stores,
                 struct error *err);
/* Starts again from the purge, on the first `count` media, and ages them by writes alone. */
bool stores_load(struct stores *stores, unsigned count, unsigned repeat, struct error *err);
/* Puts the drives, with whatever they hold, in this order. Not for the disaggregated setup. */
bool stores_arrange(struct stores *stores, struct drive *const *order, struct error *err);
/* Has the first `count` ready for a point, and no others taking memory. */
bool stores_start(struct stores *stores, unsigned count, struct error *err);
bool stores_close(struct stores *stores, struct error *err);
void stores_release(struct stores *stores);
