/* YCSB's request distributions: which record an operation is for. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "common/random.h"
#include "workloads/generators/true_zipfian.h"
#include "workloads/generators/zipfian.h"

#define CHOOSER_BATCH 16

enum chooser_kind {
    CHOOSER_UNIFORM,
    CHOOSER_ZIPFIAN,
    CHOOSER_LATEST,
    CHOOSER_HOTSPOT,
    CHOOSER_EXPONENTIAL,
    CHOOSER_SEQUENTIAL,
    CHOOSER_TRUE_ZIPFIAN,
};

struct chooser_config {
    enum chooser_kind kind;
    uint64_t first; /* insertstart and insertcount */
    uint64_t count;
    double zipfian_constant;
    uint64_t zipfian_span; /* the indices from `first` that ranks are folded onto */
    uint64_t hot_count;
    double hot_share;     /* of operations */
    double mean_distance; /* of an exponential draw, back from the newest record */
};

/* One for each thread. */
struct chooser {
    struct chooser_config config;
    struct zipfian zipfian;
    struct true_zipfian true_zipfian;
    bool exact;                 /* which of the two gives ranks */
    uint64_t stride;            /* between the indices of a true zipfian's neighbouring ranks */
    _Atomic uint64_t *sequence; /* shared by all threads */
    uint64_t batch[CHOOSER_BATCH];
    unsigned batch_left;
};

/* `records` are in the store as the run begins. */
struct chooser chooser_make(const struct chooser_config *config, uint64_t records,
                            _Atomic uint64_t *sequence);
/* An index below `records`, which may grow from call to call. */
uint64_t chooser_next(struct chooser *chooser, struct random *random, uint64_t records);
