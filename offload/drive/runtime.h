/* A drive's runtime: serves hosts' tasks, one on each connection. */
#pragma once

#include "offload/drive/access.h"
#include "offload/sandbox/instance.h"

#define RUNTIME_USUAL_SLOTS 3

struct runtime_config {
    const struct root *roots;
    size_t root_count;
    const struct caller *callers;
    size_t caller_count;
    unsigned slots;       /* tasks with a function at once; others wait */
    struct loader loader; /* its time limit is the most that a task may ask for */
};

/* Until `stopped` says so, which is asked ten times a second. Then it ends every task. */
void runtime_serve(const struct runtime_config *config, int listener, bool (*stopped)(void));
