#include "offload/functions/tally.h"

#include <inttypes.h>

void tally_save(void *state, struct mbwu_output *output) {
    mbwu_emit(output, state, sizeof(uint64_t));
}

bool tally_merge(void *state, const void *saved, size_t size, struct mbwu_fault *fault) {
    uint64_t count;
    if (size != sizeof count)
        return merge_refuse(fault);
    memcpy(&count, saved, size);
    *(uint64_t *)state += count;
    return true;
}

enum mbwu_finish tally_finish(const void *state, const char *name, struct mbwu_output *output) {
    mbwu_printf(output, "{\"%s\": %" PRIu64 "}", name, *(const uint64_t *)state);
    return MBWU_DONE;
}
