/* The functions that ship with mbwu. Each has a generator of its data. */
#pragma once

#include "common/error.h"
#include "offload/mbwu/function.h"

/* Ends in NULL. */
extern const struct mbwu_function *const builtins[];

/* NULL if there is none. */
const struct mbwu_function *builtin_find(const char *name);
/* The built-in name that `name` most likely misspells, or NULL. */
const char *builtin_nearest(const char *name);
