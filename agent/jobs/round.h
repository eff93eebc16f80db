/* Adds up a generator's tallies into rounds. */
#pragma once

#include "common/message.h"
#include "workloads/driver.h"

struct round {
    int64_t start_ns;
    struct driver_tally sum;
    double counters[STORE_COUNTERS]; /* the store's, at start_ns */
    int64_t cpu_ns;                  /* this process's, at start_ns */
    double cpu_wait_s;               /* likewise */
};

void round_add(struct round *round, const struct driver_tally *tally);

/* Ends the round at its last tally and begins the next. The message lives in the arena; NULL if the
 * store's counters cannot be read. */
Api__Round *round_turn(struct round *round, struct store *store, struct arena *arena,
                       struct error *err);

/* Of a message from round_turn. */
double round_store_counter(const Api__Round *message, enum store_counter counter);
/* There is room for ROUND_SPARE_COUNTERS more than round_turn gives. */
#define ROUND_SPARE_COUNTERS 5
void round_add_counter(Api__Round *message, const char *name, double value, struct arena *arena);
