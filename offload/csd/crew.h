/* Numbered tasks, shared among threads that last for one call. */
#pragma once

#include <stddef.h>

#include "common/error.h"

typedef bool crew_task(void *context, size_t index, struct error *err);

/* Runs tasks 0 to count - 1 on up to `threads` threads, of which the caller's is one. After a
 * failure or an interrupt no further task begins, and the first error is kept. */
bool crew_run(size_t threads, size_t count, crew_task *task, void *context, struct error *err);
