/* Expands a run-length coded bitmap. A record is two bytes: a count from 1 to 255, and a pixel. */
#include <stdlib.h>

#include "common/random.h"
#include "offload/functions/tally.h"

#define STRIDE_BYTES 32
#define GENERATED_LONGEST_RUN 27 /* for a ratio of 7 */

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    (void)setup, (void)fault;
    layout->record_bytes[0] = 2;
    layout->stream_record_bytes = 1;
    return xcalloc(1, sizeof(uint64_t));
}

/* Runs are written in whole strides, which take no call; the next run covers the excess. */
static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    const uint8_t *data = page->spans->data, *end = data + page->spans->size;
    size_t size = 0;
    for (const uint8_t *run = data; run < end; run += 2) {
        if (*run == 0)
            return mbwu_fail(fault, run, "a run has the length 0");
        size += *run;
    }
    uint8_t *to = mbwu_reserve(output, size + STRIDE_BYTES);
    for (const uint8_t *run = data; run < end; to += *run, run += 2)
        for (size_t at = 0; at < *run; at += STRIDE_BYTES)
            memset(to + at, run[1], STRIDE_BYTES);
    output->size += size;
    *(uint64_t *)state += size;
    return true;
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    return tally_finish(state, "bytes", output);
}

static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    (void)input;
    struct random random = {request->seed};
    for (uint64_t i = 0; i < request->size_bytes / 2; i++) {
        uint8_t run[2] = {(uint8_t)(1 + random_below(&random, GENERATED_LONGEST_RUN))};
        run[1] = (uint8_t)random_next(&random);
        mbwu_emit(output, run, sizeof run);
    }
}

const struct mbwu_function builtin_rle = {
    .version = MBWU_FUNCTION_VERSION,
    .flags = MBWU_WRITES | MBWU_WRITE_PATH,
    .inputs = 1,
    .name = "rle",
    .summary = "expands a run-length coded bitmap on its way to the medium",
    .init = init,
    .process = process,
    .save = tally_save,
    .merge = tally_merge,
    .finish = finish,
    .release = free,
    .generate = generate,
};
