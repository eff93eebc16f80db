/* The stores on a stage's media, each with its load generator. They stay open between points. */
#pragma once

#include "controller/run/stage.h"

struct stores {
    struct stage stage;
    unsigned loaded; /* how many media hold the workload's records */
    bool fresh;      /* no point has run since */
    /* By medium; NULL where none runs. The integrated setup has no servers. */
    struct remote_job **servers, **generators;
    uint64_t *inserted; /* records that points have added */
    char secret[33];    /* that only this step's generators know */
};

/* Release them even if this fails. */
bool stores_open(struct run *run, const struct step *step, struct stores *stores,
                 struct error *err);
/* Starts again from the purge, on the first `count` media. */
bool stores_load(struct stores *stores, unsigned count, unsigned repeat, struct error *err);
/* Has the first `count` ready for a point, and no others taking memory. */
bool stores_start(struct stores *stores, unsigned count, struct error *err);
bool stores_close(struct stores *stores, struct error *err);
void stores_release(struct stores *stores);
