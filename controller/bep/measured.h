/* From a run's records to its break-even points. The same records always give the same object. */
#pragma once

#include "common/document.h"
#include "controller/records/records.h"

/* The two facts that a `csd:` section leaves in the records; docs/records.md has their fields. */
#define MEASURED_STUDY "csd/study"
#define MEASURED_TRIALS "csd/trials"

struct trial_key {
    const char *function; /* NULL for the bandwidth */
    const char *side;     /* "host" or "csd" */
    unsigned drives, threads;
    const char *pressure; /* or NULL */
};

/* Each gives a trial that the list owns; the last two give NULL if there is none. */
json_t *measured_add(json_t *trials, struct trial_key key);
const json_t *measured_find(const json_t *trials, struct trial_key key);
/* Of the sweep of threads on one drive, the trial with the least compute time. */
const json_t *measured_fastest(const json_t *trials, const char *function, const char *side);

/* The `break_even` object. `results` is the rest of results.json. A `plan` that is not NULL stands
 * in for the campaign's. */
json_t *bep_analyse(struct records *records, const json_t *results, const struct node *plan,
                    struct error *err);
