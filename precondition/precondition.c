#include "precondition/precondition.h"

#include <unistd.h>

#include "precondition/io/io.h"
#include "precondition/purge/purge.h"
#include "precondition/write_cache.h"

#define FILL_DEPTH 32
#define RANGE_ALIGNMENT_BYTES (128U << 10)

const char *const precondition_profile_names[] = {"none", "client", "enterprise", NULL};

uint64_t precondition_active_bytes(enum precondition_profile profile, uint64_t size_bytes) {
    if (profile != PRECONDITION_CLIENT)
        return size_bytes;
    return size_bytes / 4 * 3 / RANGE_ALIGNMENT_BYTES * RANGE_ALIGNMENT_BYTES;
}

bool precondition_purge(struct guard *guard, enum precondition_profile profile,
                        const struct precondition_progress *progress,
                        struct precondition_outcome *outcome, struct error *err) {
    const struct device_identity *device = guard_identity(guard);
    *outcome = (struct precondition_outcome){
        .active_bytes = precondition_active_bytes(profile, device->size_bytes)};
    if (!guard_verify(guard, err))
        return false;
    const struct purge_method *method =
        purge_run(guard, progress, outcome->purge_note, sizeof outcome->purge_note, err);
    if (!method)
        return error_context(err, "%s is not purged", device->name);
    outcome->purge = method->name;
    outcome->stand_in = method->stand_in;
    outcome->write_cache =
        write_cache_set(guard, profile == PRECONDITION_CLIENT ? WRITE_CACHE_ON : WRITE_CACHE_OFF);
    return true;
}

bool precondition_fill(struct guard *guard, unsigned block_bytes, uint64_t seed,
                       const struct precondition_progress *progress,
                       struct precondition_outcome *outcome, struct error *err) {
    const struct device_identity *device = guard_identity(guard);
    struct io_job job = {.step = "fill",
                         .range_bytes = outcome->active_bytes,
                         .block_bytes = block_bytes,
                         .sequential = true,
                         .threads = 1,
                         .depth = FILL_DEPTH,
                         .total_bytes = 2 * device->size_bytes,
                         .seed = seed};
    struct io_result result;
    if (!io_run(guard, &job, progress, &result, err))
        return error_context(err, "cannot fill %s", device->name);
    outcome->filled_bytes = result.written_bytes;
    outcome->engine = result.engine;
    return fdatasync(guard_descriptor(guard)) == 0 ||
           error_system(err, "cannot flush %s after the fill", device->name);
}

bool precondition_run(struct guard *guard, enum precondition_profile profile, uint64_t seed,
                      const struct precondition_progress *progress,
                      struct precondition_outcome *outcome, struct error *err) {
    return precondition_purge(guard, profile, progress, outcome, err) &&
           precondition_fill(guard, PRECONDITION_FILL_BLOCK_BYTES, seed, progress, outcome, err);
}
