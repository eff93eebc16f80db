/* SNIA preconditioning: purge, set the write cache, fill. An interrupt ends it with an error. */
#pragma once

#include <stdint.h>

#include "common/error.h"
#include "precondition/guard.h"

enum precondition_profile { PRECONDITION_NONE, PRECONDITION_CLIENT, PRECONDITION_ENTERPRISE };

/* By profile, then NULL. */
extern const char *const precondition_profile_names[];

struct precondition_progress {
    /* `step` is "purge" or "fill"; `fraction` is of that step, or NAN if the drive does not say.
     * Called at least once a second, never from two threads at once. */
    void (*report)(void *context, const char *step, double fraction);
    void *context;
};

struct precondition_outcome {
    const char *purge;       /* the method, in words */
    bool stand_in;           /* discard or zeros, not an erase by the drive itself */
    const char *write_cache; /* "on", "off", or why it was left alone */
    uint64_t active_bytes;
    uint64_t filled_bytes;
};

uint64_t precondition_active_bytes(enum precondition_profile profile, uint64_t size_bytes);

/* Leaves the write cache as the profile wants it; the caller restores it after its measurements. */
bool precondition_run(struct guard *guard, enum precondition_profile profile, uint64_t seed,
                      const struct precondition_progress *progress,
                      struct precondition_outcome *outcome, struct error *err);
