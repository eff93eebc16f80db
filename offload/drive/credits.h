/* INSIDER's adaptive credit scheduler: whose request goes to the medium next.
 *
 * Tasks take turns. A turn gives a task credit for so many bytes, and its requests spend that. A
 * task asks only while it has room for the data, so one that is held up elsewhere is passed over,
 * and its turn goes to the rest. The outcome is max-min fair. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Requests at the medium at once: enough to keep it busy, and few enough to leave the order here.
 */
#define CREDITS_DEPTH 4

struct share {
    struct share *next; /* in a ring */
    pthread_cond_t turn;
    int64_t credit_bytes;
    size_t request_bytes;
    unsigned waiting, granted;
    unsigned open;   /* requests that have not ended */
    int64_t busy_ns; /* with at least one of those; right while there is none */
    uint64_t moved_bytes;
};

/* A zeroed one has no tasks. */
struct credits {
    pthread_mutex_t lock;
    struct share *current;
    unsigned in_flight, waiting;
};

void credits_join(struct credits *credits, struct share *share);
void credits_leave(struct credits *credits, struct share *share);
/* A request goes between these two. The first waits for its turn. */
void credits_acquire(struct credits *credits, struct share *share, size_t bytes);
void credits_release(struct credits *credits, struct share *share);

/* The choice alone, without threads: the task whose request is next. One must be waiting. */
struct share *credits_choose(struct credits *credits);
