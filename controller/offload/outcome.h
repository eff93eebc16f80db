/* One run of a function, as docs/offload.md gives it, but for its result. */
#pragma once

#include <jansson.h>

#include "common/offload.pb-c.h"

/* Adds the fields to `object`. */
void outcome_put(json_t *object, const Offload__Outcome *outcome);
