/* For functions whose result is one count: the state's first member, a uint64_t. */
#pragma once

#include "common/memory.h"
#include "offload/functions/builtin.h"

void tally_save(void *state, struct mbwu_output *output);
bool tally_merge(void *state, const void *saved, size_t size, struct mbwu_fault *fault);
/* Writes {"NAME": count}. */
enum mbwu_finish tally_finish(const void *state, const char *name, struct mbwu_output *output);

/* False, with the fault of a `merge` that was given bytes which no `save` wrote. */
#define merge_refuse(fault) mbwu_fail(fault, NULL, "the partial result is damaged")
