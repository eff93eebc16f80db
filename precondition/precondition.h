/* SNIA preconditioning: purge, set the write cache, fill. An interrupt ends it with an error. */
#pragma once

#include <stdint.h>

#include "common/error.h"
#include "precondition/guard.h"
#include "precondition/progress.h"

enum precondition_profile { PRECONDITION_NONE, PRECONDITION_CLIENT, PRECONDITION_ENTERPRISE };

#define PRECONDITION_FILL_BLOCK_BYTES (128U << 10)

/* By profile, then NULL. */
extern const char *const precondition_profile_names[];

struct precondition_outcome {
    const char *purge;       /* the method, in words */
    bool stand_in;           /* discard or zeros, not an erase by the drive itself */
    char purge_note[1024];   /* why a better method was passed over, or empty */
    const char *write_cache; /* "on", "off", or why it was left alone */
    uint64_t active_bytes;
    uint64_t filled_bytes;
    const char *engine; /* that did the fill, as in io_result */
};

uint64_t precondition_active_bytes(enum precondition_profile profile, uint64_t size_bytes);

/* Leaves the write cache as the profile wants it; the caller restores it after its measurements. */
bool precondition_run(struct guard *guard, enum precondition_profile profile, uint64_t seed,
                      const struct precondition_progress *progress,
                      struct precondition_outcome *outcome, struct error *err);

/* The steps of precondition_run, for tests that need others. This one purges and sets the cache. */
bool precondition_purge(struct guard *guard, enum precondition_profile profile,
                        const struct precondition_progress *progress,
                        struct precondition_outcome *outcome, struct error *err);
/* Writes twice the capacity, in order, round and round the outcome's active range. */
bool precondition_fill(struct guard *guard, unsigned block_bytes, uint64_t seed,
                       const struct precondition_progress *progress,
                       struct precondition_outcome *outcome, struct error *err);
