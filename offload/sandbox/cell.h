/* A function in a process of its own, which has no privilege and sees only the pages handed to it.
 * The thread that opens a cell must outlive it. */
#pragma once

#include <sys/types.h>

#include "offload/pages/pool.h"
#include "offload/sandbox/resident.h"

#define CELL_FLAG "--function"

struct cell_rules {
    const char *program; /* one that calls cell_main when it is given CELL_FLAG */
    int64_t timeout_ns;  /* of one call */
    uint64_t memory_bytes;
};

struct cell;

/* `path` is the shared object, or NULL for a built-in function. A page that lies in the pool, which
 * may be NULL, is not copied. The first call must be CALL_DESCRIBE. */
struct cell *cell_open(const struct cell_rules *rules, const char *name, const char *path,
                       const struct pool *pool, struct error *err);
void cell_close(struct cell *cell);
/* False if the process crashed, hung or broke the rules; the function's own failure is an answer.
 */
bool cell_call(struct cell *cell, const struct call *call, struct mbwu_output *output,
               struct answer *answer, struct error *err);
/* Any thread: fails the call under way, and all later ones. */
void cell_abort(struct cell *cell);
pid_t cell_process(const struct cell *cell);

/* The whole life of the process. */
__attribute__((noreturn)) void cell_main(void);
