/* One thread of a driver, and what the threads share. Only this folder includes it. */
#pragma once

#include <pthread.h>
#include <semaphore.h>

#include "workloads/core.h"
#include "workloads/gate.h"
#include "workloads/insert_window.h"
#include "workloads/ledger.h"

#define CACHE_LINE_BYTES 128

struct crew {
    /* Read by every operation and seldom written. */
    struct driver_config config;
    uint64_t operations; /* 0 is no limit */
    uint64_t phase_seed;
    int64_t start_ns;
    struct gate gate;
    atomic_uint epoch; /* of the ledgers */
    /* Each points into the worker that got there first. */
    const char *_Atomic first_fault;
    const char *_Atomic first_failure;
    sem_t ready;
    atomic_uint ended;

    char keep_apart[CACHE_LINE_BYTES];
    _Atomic uint64_t turns; /* the one schedule; unused in an unthrottled run with no limit */
    _Atomic uint64_t sequence;
    struct insert_window inserts;
};

struct worker {
    struct crew *crew;
    const struct workload *workload;
    unsigned number;
    pthread_t thread;
    struct store_session *session;
    struct random choices; /* of operations, keys and scan lengths */
    struct random contents;
    struct chooser chooser;
    char *key_room;
    char *key_end;
    char *record_room;
    struct slice key;          /* of the operation under way */
    struct ledger_entry entry; /* likewise */
    struct error fault;
    struct error failure;
    struct ledger ledger;
};

struct worker *worker_new(struct crew *crew, unsigned number);
void worker_free(struct worker *worker);
/* A thread's body. It posts `ready` once it has its session or has failed, and adds to `ended`. */
void *worker_run(void *argument);
/* Keeps `message` as the crew's failure, unless there is one, and stops all threads. */
void worker_fail(struct worker *worker, const char *message);

/* In operations.c. Each does one operation and describes it in `entry`. */
void operation_load(struct worker *worker, uint64_t turn);
void operation_run(struct worker *worker);
