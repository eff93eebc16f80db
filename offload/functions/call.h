/* What a caller of a function needs: its parameters' values, and an output. */
#pragma once

#include "common/error.h"
#include "offload/mbwu/function.h"

/* `settings` are NAME=VALUE texts, ending in NULL, or NULL for none; the last of a name counts.
 * Values point into them. An unknown name, a bad value or a missing one is an input error. */
bool call_read_values(const struct mbwu_function *function, const char *const *settings,
                      struct mbwu_value values[MBWU_MAX_PARAMETERS], struct error *err);

/* An empty output on the heap, with MBWU_SLACK_BYTES after its capacity. */
struct mbwu_output call_output(void);
void call_output_release(struct mbwu_output *output);
