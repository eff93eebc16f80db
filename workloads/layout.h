/* The steps of an operation that depend on how a store keeps a record. Only this folder includes
 * it. Each works on the worker's key, and notes any outcome but success (outcome.h). */
#pragma once

#include "workloads/worker.h"

struct layout {
    bool (*read)(struct worker *worker);
    void (*update)(struct worker *worker);
    /* Writes a whole record made from `random`. A failure is not noted, since a load may retry. */
    bool (*insert)(struct worker *worker, struct random *random);
    void (*scan)(struct worker *worker, size_t limit);
};

/* A record is one value, as in YCSB's RocksDB binding. */
extern const struct layout layout_whole;
/* The store keeps the fields apart, as in YCSB's Redis binding (kvserver/fields.h). */
extern const struct layout layout_fields;
