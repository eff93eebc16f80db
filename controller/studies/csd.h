/* The `csd:` section (docs/break-even.md). controller/bep/measured.h has what it records. */
#pragma once

#include "controller/bep/profile.h"
#include "controller/studies/study.h"

#define CSD_PRESSURES 3
/* Then NULL. */
extern const char *const csd_pressure_names[];

struct csd_settings {
    const struct platform *host, **drives;
    size_t drive_count; /* the first is measured; an array needs as many as it has */
    struct function_list functions;
    uint64_t size_bytes, chunk_bytes, passes, cores;
    struct counts threads, arrays;
    bool pressures[CSD_PRESSURES];
    const struct node *plan;
    struct bep_prices prices; /* the campaign's, which the plan may replace */
};

/* The steps are the host's, and then each drive's. */
bool csd_run(const void *settings, struct step *const *steps, struct run *run, struct error *err);
