/* What the files of a division share. */
#pragma once

#include <pthread.h>

#include "offload/host/division.h"

/* Pages that may be ahead of the one whose output is next. */
#define ORDER_PAGES (4 * LINK_CREDITS)

struct lane {
    struct division *division;
    uint8_t *memory;
    struct frame frame;
    struct mbwu_page page;
    struct mbwu_output received, output;
    int64_t compute_ns;
};

struct division {
    struct division_config config;
    Offload__Tuning tuning;
    Offload__Open open;
    struct tether tether;
    struct pool pool;
    struct lane lanes[LINK_MOST_THREADS];
    struct chain *chains[LINK_MOST_THREADS];
    size_t chain_count; /* 0 if the drive does everything */
    bool writes;        /* the function has output */
    struct mbwu_layout layout;
    struct mbwu_output finished;
    int64_t start_ns;
    Offload__Outcome outcome;

    pthread_mutex_t lock; /* of the tether while lanes work, and of what follows */
    uint64_t asked;
    bool exhausted, failed;
    struct error failure;

    pthread_mutex_t order_lock;
    _Atomic uint64_t next_output;
    struct mbwu_output held[ORDER_PAGES];
    bool is_held[ORDER_PAGES];
};

/* One pass of a function of the write path. */
bool division_write(struct division *division, struct error *err);
