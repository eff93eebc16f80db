/* Threads that work while their caller reports progress. */
#pragma once

#include <stddef.h>

#include "common/error.h"

struct watch {
    void *(*work)(void *item);
    void *items; /* one for each thread */
    size_t count, item_size;
    void (*tick)(void *context); /* on the calling thread: at once, then four times a second */
    void *context;
};

/* Returns when every thread has ended. They take no signals, so none cuts a drive's command short.
 * Work may have been done even if it fails, which it does only for want of threads. */
bool watch_run(const struct watch *watch, struct error *err);
