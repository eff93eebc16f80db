/* The secret that a controller shows to an agent. */
#pragma once

#include "common/memory.h"

#define TOKEN_MIN_LENGTH 16

/* The file's one word of printable ASCII, in the arena. No error quotes it. */
const char *token_read(const char *path, struct arena *arena, struct error *err);

/* The time taken depends on the length of `offered` alone. */
bool token_matches(const char *expected, const char *offered);
