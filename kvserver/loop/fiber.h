/* A function with a stack of its own, which one thread runs in pieces. */
#pragma once

#include <stdbool.h>

struct fiber;

/* NULL if there is no memory for its stack. Any thread may make one; only one may ever resume it.
 */
struct fiber *fiber_new(void (*run)(void *argument), void *argument);
/* Runs it until it yields. When its function returns instead, frees it and gives false. */
bool fiber_resume(struct fiber *fiber);
/* Returns from fiber_resume. Hold no lock: another fiber of this thread may want it. */
void fiber_yield(void);
/* The one that this thread is running, or NULL. */
struct fiber *fiber_current(void);
