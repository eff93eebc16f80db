/* The load driver: threads that put a workload on a store. One thread controls a driver. */
#pragma once

#include <stdint.h>

#include "common/histogram.h"
#include "kvserver/store.h"
#include "workloads/operation.h"
#include "workloads/workload.h"

enum driver_phase { DRIVER_LOAD, DRIVER_RUN };

struct driver_config {
    const struct workload *workload;
    struct store *store;
    enum driver_phase phase;
    unsigned threads;
    uint64_t seed;       /* each thread derives its own stream from it */
    double rate;         /* operations a second over all threads; 0 is unthrottled */
    uint64_t operations; /* of a run; 0 runs until stopped. A load writes every record. */
    uint64_t inserted;   /* records that earlier runs added to this store */
};

/* What the threads finished between two collections. */
struct driver_tally {
    int64_t at_ns;       /* when the counts were taken */
    uint64_t operations; /* successful ones */
    uint64_t misses;     /* the record was not there */
    uint64_t errors;     /* the store failed, or what it returned was wrong */
    uint64_t read_bytes; /* keys and values that the store gave and took */
    uint64_t written_bytes;
    struct histogram latency[OPERATION_KINDS]; /* of successful operations */
};

struct driver;

/* Returns once every thread has its session and waits for driver_start. */
struct driver *driver_new(const struct driver_config *config, struct error *err);
/* The threads begin at that instant of the monotonic clock. Returns at once. */
void driver_start(struct driver *driver, int64_t start_ns);
/* Overwrites `tally`. Never waits for an operation in progress. */
void driver_collect(struct driver *driver, struct driver_tally *tally);
/* True once every thread has ended: the work is done, or a store call failed, which ends all. */
bool driver_finished(struct driver *driver);
/* Ends the threads after their current operation. False, with the first failure of the store, if
 * there was one; misses and wrong data are only counted. */
bool driver_stop(struct driver *driver, struct error *err);
/* The first miss or wrong record in words, or NULL. It is there before a tally counts the fault,
 * and holds until driver_free. */
const char *driver_first_fault(const struct driver *driver);
/* The `inserted` of the next run on this store. Call it after driver_stop. */
uint64_t driver_inserted(const struct driver *driver);
void driver_free(struct driver *driver);
