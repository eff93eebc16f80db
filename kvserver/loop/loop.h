/* Event loops: one thread for each core, kept to it, that runs fibers and background tasks. Loops
 * are numbered as their cores are listed. Any thread may call these. */
#pragma once

#include <stddef.h>

#include "kvserver/cores.h"

struct loops;

/* The start of a struct from malloc. The loop frees it after `run`. */
struct loop_task {
    struct loop_task *next;
    void (*run)(struct loop_task *task);
    size_t bytes;
};

/* Each loop queues at most `queue_bytes` of tasks. */
struct loops *loops_start(const struct core_list *cores, size_t queue_bytes, struct error *err);
/* Waits for every fiber and every task. Takes NULL. */
void loops_stop(struct loops *loops);

/* False where io_uring is missing or forbidden. Such loops run only tasks. */
bool loops_run_fibers(const struct loops *loops);
/* Starts a fiber on the loop that has fewest. False if it cannot. */
bool loops_spawn(struct loops *loops, void (*run)(void *argument), void *argument);
/* False if the loop's queue is full; the task is then still the caller's. */
bool loops_post(struct loops *loops, unsigned loop, struct loop_task *task);

/* Tasks that wait or run. */
size_t loops_backlog(const struct loops *loops);
int64_t loops_cpu_ns(const struct loops *loops, unsigned loop);
/* The loop of the calling fiber or task, or -1. */
int loop_current(void);
