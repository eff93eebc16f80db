/* The `offload:` section (docs/offload.md). controller/offload/analysis.h has what it records. */
#pragma once

#include "controller/campaign/function.h"
#include "controller/studies/study.h"

/* Values to try. The first holds while something else is varied; 0 is no limit. */
struct offload_sweep {
    double *values;
    size_t count;
};

struct offload_settings {
    const struct platform *host, *drive;
    struct function_list functions;
    const char **placements;
    size_t placement_count;
    struct offload_sweep links, drive_cpus;
    uint64_t size_bytes, passes;
    Offload__Tuning tuning;
};

/* The steps are the drive's and the host's. */
bool offload_run(const void *settings, struct step *const *steps, struct run *run,
                 struct error *err);
