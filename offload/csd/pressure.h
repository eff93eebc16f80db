/* Neighbours that compete with a function for one resource. They are threads of this process, so
 * they are under the same limits as the function. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "common/error.h"

enum pressure_kind {
    PRESSURE_MEMORY, /* each maps memory, fills it and gives it back, over and over */
    PRESSURE_CPU,    /* each spins */
    PRESSURE_IO,     /* each reads a file with direct I/O, over and over */
};

struct pressure_config {
    enum pressure_kind kind;
    unsigned neighbours;
    size_t memory_bytes; /* of all neighbours together, for memory and for I/O */
    const char *file;    /* for I/O */
};

struct pressure;

/* Returns once all are at work. Under CPU pressure the calling thread, and those that it starts,
 * share one CPU with the neighbours until pressure_stop, which the same thread must call. */
struct pressure *pressure_start(const struct pressure_config *config, struct error *err);
/* False if a neighbour had failed, for then the pressure was not all there. Takes NULL. */
bool pressure_stop(struct pressure *pressure, struct error *err);
