/* The signs of what limited a peak. They come from measurements alone, never from an emulation's
 * settings. */
#pragma once

#include "controller/analysis/model.h"

/* Fills the outcome's `signs`. */
void evidence_gather(struct analysis *analysis, struct outcome *outcome);
json_t *evidence_describe(const struct outcome *outcome);

const char *resource_name(enum resource resource);

/* How many agents generated the load on this many media. */
size_t evidence_clients(const struct sweep_record *sweep, unsigned media);
