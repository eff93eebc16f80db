/* What a load generator printed in one run: its standard output, perhaps mixed with its standard
 * error. It may be YCSB (as text or JSON), mbwuctl ycsb, go-ycsb or YCSB-cpp. */
#pragma once

#include <stdint.h>

#include "common/log.h"
#include "common/memory.h"
#include "controller/analysis/settled.h"
#include "controller/import/timestamp.h"

/* What the store was asked. Every tool counts a read-modify-write as a read and an update too. */
enum operation { OP_READ, OP_UPDATE, OP_INSERT, OP_SCAN, OP_DELETE, OP_COUNT };
extern const char *const operation_names[OP_COUNT];

struct ycsb_log {
    double throughput; /* [OVERALL]: failures, opening and closing are in it */
    double runtime_s;  /* NAN if the log does not say */
    uint64_t failures;
    double operations[OP_COUNT];    /* all 0 if the log does not say */
    double target;                  /* operations a second; 0 if none is stated */
    bool loads;                     /* it says so, or has only inserts and does not deny it */
    const char *fault;              /* what it says against its own result, or NULL */
    struct settled_sample *samples; /* from its status lines, at rising times */
    size_t sample_count;
    bool timed; /* its status lines have dates, and so the next two are set */
    /* Of the first status line and the last: the log's own clock, and the time into the run. */
    struct timestamp status[2];
    double elapsed_s[2];
};

/* A log without exactly one result is an error. Failures and other doubts go to `warner`. */
bool ycsb_log_read(const char *path, const struct warner *warner, struct arena *arena,
                   struct ycsb_log *log, struct error *err);
