/* A campaign under way. */
#pragma once

#include "controller/plan/survey.h"
#include "controller/records/records.h"
#include "controller/run/progress.h"

struct run {
    const struct campaign *campaign;
    struct survey *survey;
    struct fleet *fleet;
    struct records *records;
    uint64_t seed;
    int64_t origin_ns;     /* where the run's clock is 0, on our monotonic clock */
    unsigned threads_hint; /* where the unit peaked */
    struct progress progress;
};

/* Holds the agents and the media, takes every step, and cleans up whatever happens. Points that the
 * records hold already are not measured again. The records' status says how it ended. */
bool run_campaign(struct survey *survey, struct records *records, uint64_t seed, struct error *err);

/* Now, on the run's clock. */
int64_t run_now_ns(const struct run *run);
/* An instant of an agent's monotonic clock, on the run's. */
int64_t run_time_ns(const struct run *run, const struct rig *rig, int64_t agent_ns);
/* Measures the agents' clocks, and records them. */
bool run_time_clocks(struct run *run, struct error *err);

/* Records a phase of the timeline that ends now. `step` may be NULL. */
bool run_end_phase(struct run *run, const char *name, const struct step *step, int64_t start_ns,
                   struct error *err);

/* The seed of one use of randomness in one step. Derive it further for repeat and medium. */
enum run_stream { STREAM_FILL, STREAM_LOAD, STREAM_POINT };
uint64_t run_seed(const struct run *run, const struct step *step, enum run_stream stream);
