/* Hands its input on unchanged: the cost of the path alone. */
#include <stdlib.h>

#include "common/random.h"
#include "offload/functions/tally.h"

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    (void)setup, (void)fault;
    layout->record_bytes[0] = layout->stream_record_bytes = 1;
    return xcalloc(1, sizeof(uint64_t));
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    (void)fault;
    *(uint64_t *)state += page->spans[0].size;
    mbwu_emit(output, page->spans[0].data, page->spans[0].size);
    return true;
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    return tally_finish(state, "bytes", output);
}

static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    (void)input;
    struct random random = {request->seed};
    for (uint64_t i = 0; i < request->size_bytes / sizeof(uint64_t); i++) {
        uint64_t bits = random_next(&random);
        mbwu_emit(output, &bits, sizeof bits);
    }
}

const struct mbwu_function builtin_pass_through = {
    .version = MBWU_FUNCTION_VERSION,
    .flags = MBWU_WRITES,
    .inputs = 1,
    .name = "pass-through",
    .summary = "any bytes, handed on unchanged",
    .init = init,
    .process = process,
    .save = tally_save,
    .merge = tally_merge,
    .finish = finish,
    .release = free,
    .generate = generate,
};
