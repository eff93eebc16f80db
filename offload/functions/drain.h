/* An output that empties itself into a file whenever it is asked for room. */
#pragma once

#include "common/error.h"
#include "offload/mbwu/function.h"

struct drain {
    struct mbwu_output output; /* first, so that its address is the drain's */
    int fd;
    int failure; /* the first errno */
};

struct drain drain_new(int fd);
/* Writes the rest, syncs the file, and releases the drain. `name` is for messages. */
bool drain_finish(struct drain *drain, const char *name, struct error *err);
