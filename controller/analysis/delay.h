/* Where the time of a mean operation went. */
#pragma once

#include "controller/analysis/model.h"

/* Seconds for each operation. A wait for a CPU can fall inside a file read or outside the store, so
 * it is taken off both `medium` and `outside`: they are the least that each can have been. */
struct delay {
    double latency;
    double medium;     /* in file reads, write stalls and log writes */
    double outside;    /* between generator and store; NAN if they are one process */
    double store_cpu;  /* that the stores' threads were ready to run but had no CPU */
    double client_cpu; /* the same for generators in processes of their own */
};

struct delay delay_of(const struct work *work, bool remote);
/* What `more` adds to `fewer`. */
struct delay delay_added(struct delay fewer, struct delay more);
/* Each part as a share of the latency, from 0 to 1. */
struct delay delay_shares(struct delay delay);
