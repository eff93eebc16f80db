/* From a run's records to the `offload` object of results.json. */
#pragma once

#include "controller/records/records.h"

/* The two facts that an `offload:` section leaves; docs/records.md has their fields. */
#define OFFLOAD_STUDY "offload/study"
#define OFFLOAD_TRIALS "offload/trials"

struct offload_key {
    const char *function, *placement;
    double link, cpus; /* 0 is no limit */
};

/* Leaves out the limits that cannot touch such a trial, so that it is measured once. */
struct offload_key offload_key(const char *function, const char *placement, double link,
                               double cpus);
/* Each gives a trial that the list owns; the second gives NULL if there is none. */
json_t *offload_add_trial(json_t *trials, struct offload_key key);
const json_t *offload_find_trial(const json_t *trials, struct offload_key key);

/* NULL if the campaign had no such section. */
json_t *offload_analyse(struct records *records);
