/* One thread of a driver, and what the threads share. Only this folder includes it. */
#pragma once

#include <pthread.h>
#include <semaphore.h>

#include "common/buffer.h"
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
    uint64_t client_seed;
    uint64_t first_loaded;
    int64_t start_ns;
    struct gate gate;
    atomic_uint epoch; /* of the ledgers */
    _Atomic int64_t extra_cpu_ns;
    /* Each points into the worker that got there first. */
    const char *_Atomic first_fault;
    const char *_Atomic first_failure;
    sem_t ready;
    atomic_uint ended;

    char keep_apart[CACHE_LINE_BYTES];
    _Atomic uint64_t turns;   /* the one schedule; unused in an unthrottled run with no limit */
    _Atomic uint64_t arrived; /* the gaps of a Poisson schedule so far, added up */
    _Atomic uint64_t sequence;
    struct insert_window inserts;
};

struct worker {
    struct crew *crew;
    const struct workload *workload;
    unsigned number;
    pthread_t thread;
    struct store_session *session;
    const struct layout *layout;
    struct random choices; /* of operations, keys and scan lengths */
    struct random contents;
    struct chooser chooser;
    char *key_room;
    char *key_end;
    char *record_room;
    /* Room for all of a record's fields, if the store keeps them apart. */
    struct slice *field_names;
    struct store_field *field_values;
    struct slice key;           /* of the operation under way */
    struct driver_sample entry; /* likewise */
    struct buffer fields;       /* of a request to a listener */
    uint64_t turn, turns_end;   /* those that it has taken and not yet used */
    int64_t closing_ns;
    struct error fault;
    struct error failure;
    struct ledger ledger;
};

/* NULL, with errno set, if memory has run out. */
struct worker *worker_new(struct crew *crew, unsigned number);
void worker_free(struct worker *worker);
/* A thread's body. It posts `ready` once it has its session or has failed, and adds to `ended`. */
void *worker_run(void *argument);
/* Keeps `message` as the crew's failure, unless there is one, and stops all threads. */
void worker_fail(struct worker *worker, const char *message);

/* Each sets `key`. A run-phase insert's index counts this client's inserts alone. */
void worker_use_key(struct worker *worker, uint64_t index);
void worker_use_run_key(struct worker *worker, uint64_t index);
void worker_choose_key(struct worker *worker);

/* In operations.c. Each does the operation in `entry`, and describes it there. */
void operation_load(struct worker *worker, uint64_t index);
void operation_run(struct worker *worker);
/* Does only the write of the operation. */
void operation_age(struct worker *worker);
/* The same without a store, in storeless.c. */
void storeless_load(struct worker *worker, uint64_t index);
void storeless_run(struct worker *worker);

/* By index, so that a seed loads the same data whichever thread or client takes the record. */
static inline struct random worker_load_stream(const struct worker *worker, uint64_t index) {
    return (struct random){random_derive(worker->crew->phase_seed, ~index)};
}
