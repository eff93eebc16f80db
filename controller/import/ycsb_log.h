/* What YCSB printed in one run: its standard output, perhaps mixed with its standard error. */
#pragma once

#include <stdint.h>

#include "common/log.h"
#include "controller/import/timestamp.h"

struct ycsb_log {
    double throughput; /* [OVERALL]: failures, opening and closing are in it */
    double runtime_s;  /* NAN if the log does not say */
    uint64_t failures;
    bool timed; /* it has status lines, and so the next two */
    /* Of the first status line and the last: the log's own clock, and the time into the run. */
    struct timestamp status[2];
    double elapsed_s[2];
};

/* A log without exactly one result is an error. Failures and other doubts go to `warner`. */
bool ycsb_log_read(const char *path, const struct warner *warner, struct ycsb_log *log,
                   struct error *err);
