/* The load driver: threads that put a workload on a store. One thread controls a driver. */
#pragma once

#include <stdint.h>

#include "common/histogram.h"
#include "kvserver/store.h"
#include "workloads/operation.h"
#include "workloads/workload.h"

enum driver_phase {
    DRIVER_LOAD,
    DRIVER_RUN,
    /* A run of the workload's writes alone, in their own proportions. An update puts a whole new
     * record without reading the old one. The workload must write. */
    DRIVER_AGE
};

enum outcome {
    OUTCOME_DONE,
    OUTCOME_ABSENT, /* the record was not there, in a workload that deletes records */
    OUTCOME_MISS,   /* the record was not there, and should have been */
    OUTCOME_WRONG,  /* the record was not one that the workload writes */
    OUTCOME_FAILED, /* the store failed */
    OUTCOMES
};

/* One finished operation. */
struct driver_sample {
    enum operation operation;
    enum outcome outcome;
    int64_t due_ns; /* its place on the schedule; began_ns in a closed loop */
    int64_t began_ns;
    int64_t ended_ns;
    uint64_t read_bytes;
    uint64_t written_bytes;
    /* For an observer only. */
    int64_t read_ended_ns; /* of a read-modify-write that went on to write; else 0 */
    bool read_nothing;     /* that read found the record deleted */
    uint32_t verify_ns;    /* spent on comparing what a read gave, under dataintegrity */
    uint32_t scanned_records;
};

/* What an operation would ask of a store. A read-modify-write comes as a read and an update. */
struct driver_request {
    enum operation operation;
    struct slice key;
    uint64_t scan_length;
    struct slice fields; /* "NAME " or "NAME=DATA " for each; empty in a read of all */
};

/* The load threads call these. Each may be NULL. */
struct driver_hooks {
    /* Takes the samples in place of the tallies, which stay empty. It returns true if it took long
     * enough to show in the next operation's latency. */
    bool (*observe)(void *observer, unsigned thread, const struct driver_sample *sample);
    void *observer;
    /* Hears the requests of a driver that has no store. */
    void (*listen)(void *listener, unsigned thread, const struct driver_request *request);
    void *listener;
};

struct driver_config {
    const struct workload *workload;
    struct store *store; /* with NULL every operation succeeds, and only a listener gets values */
    enum driver_phase phase;
    unsigned threads;
    uint64_t seed;       /* each thread derives its own stream from it */
    double rate;         /* operations a second over all threads; 0 is unthrottled */
    uint64_t operations; /* of a run; 0 runs until stopped. A load writes every record. */
    uint64_t inserted;   /* records that earlier runs added to this store */
    bool load_share;     /* a load writes only this client's share of the records */
    bool spin;           /* wait for a turn on the processor, not asleep */
    bool opaque;         /* what a get gives is no record, and is not checked */
    struct driver_hooks hooks;
};

/* What the threads finished between two collections. */
struct driver_tally {
    int64_t at_ns;       /* when the counts were taken */
    uint64_t operations; /* successful ones */
    uint64_t absent;     /* the workload had deleted the record: neither a success nor a fault */
    uint64_t misses;     /* the record was not there */
    uint64_t errors;     /* the store failed, or what it returned was wrong */
    uint64_t read_bytes; /* keys and values that the store gave and took */
    uint64_t written_bytes;
    struct histogram latency[OPERATION_KINDS];  /* of successful operations */
    struct histogram intended[OPERATION_KINDS]; /* the same from when each was due, with a rate */
};

struct driver;

/* How many operations the threads will do in all; 0 for a run without a limit. */
uint64_t driver_planned_operations(const struct driver_config *config);

/* Returns once every thread has its session and waits for driver_start. */
struct driver *driver_new(const struct driver_config *config, struct error *err);
/* The threads begin at that instant of the monotonic clock. Returns at once. */
void driver_start(struct driver *driver, int64_t start_ns);
/* Overwrites `tally`. Never waits for an operation in progress. */
void driver_collect(struct driver *driver, struct driver_tally *tally);
/* From now on each operation first spins for this much of its thread's CPU time. */
void driver_set_extra_cpu(struct driver *driver, int64_t cpu_ns);
/* True once every thread has ended: the work is done, or a store call failed, which ends all. */
bool driver_finished(struct driver *driver);
/* Lets no thread begin another operation. Returns at once. */
void driver_halt(struct driver *driver);
/* Ends the threads after their current operation. False, with the first failure of the store, if
 * there was one; misses and wrong data are only counted. */
bool driver_stop(struct driver *driver, struct error *err);
/* The first miss or wrong record in words, or NULL. It is there before a tally counts the fault,
 * and holds until driver_free. */
const char *driver_first_fault(const struct driver *driver);
/* The `inserted` of the next run on this store. Call it after driver_stop. */
uint64_t driver_inserted(const struct driver *driver);
/* How long a thread took to close its session. Call it after driver_stop. */
int64_t driver_closing_ns(const struct driver *driver, unsigned thread);
void driver_free(struct driver *driver);
