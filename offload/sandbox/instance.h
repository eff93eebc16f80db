/* One function, found by its name, in a cell or in this process. */
#pragma once

#include "offload/sandbox/cell.h"

#define USUAL_TIMEOUT_NS (60 * INT64_C(1000000000))
#define USUAL_MEMORY_BYTES (UINT64_C(1) << 30)

struct loader {
    struct cell_rules rules;         /* without a program, functions run in this process */
    const char *folder;              /* of users' shared objects, which need a cell; or NULL */
    const struct mbwu_function *own; /* a caller's own function, for this process; or NULL */
};

struct instance {
    char name[NAME_BYTES];
    struct traits traits;
    struct cell *cell;
    struct resident resident;
};

/* Whether the loader knows a function of that name. */
bool instance_exists(const struct loader *loader, const char *name);
/* Close it even if this fails. */
bool instance_open(struct instance *instance, const struct loader *loader, const char *name,
                   const struct pool *pool, struct error *err);
void instance_close(struct instance *instance);
/* The function's own failure is an input error. Every error begins with its name. */
bool instance_call(struct instance *instance, const struct call *call, struct mbwu_output *output,
                   struct answer *answer, struct error *err);
