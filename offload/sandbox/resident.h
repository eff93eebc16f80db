/* A function in this process, driven by calls that could as well have come from another. */
#pragma once

#include "offload/mbwu/function.h"

#define NAME_BYTES 64
#define MOST_OUTPUT_BYTES ((size_t)64 << 20) /* of one call */
#define NO_PLACE UINT64_MAX

/* What a caller must know of a function. */
struct traits {
    uint32_t flags, inputs;
    uint8_t filters, generates;
    char parameters[MBWU_MAX_PARAMETERS][NAME_BYTES]; /* the rest are empty */
};

enum call_kind {
    CALL_DESCRIBE, /* its output is the traits */
    CALL_INIT,
    CALL_PROCESS,
    CALL_FILTER,
    CALL_SAVE,
    CALL_MERGE,
    CALL_FINISH,
    CALL_GENERATE,
};

struct call_head {
    uint32_t kind;
    uint32_t number; /* the pass to begin, or the input to generate */
    uint64_t input_bytes[MBWU_MAX_INPUTS];
    uint64_t size_bytes, seed;
};

struct call {
    struct call_head head;
    const char *const *settings; /* NAME=VALUE, ending in NULL; or NULL */
    const void *bytes;           /* carried, or saved */
    size_t size;
    struct mbwu_page page;
};

struct answer {
    uint32_t status; /* an mbwu_finish */
    uint32_t fault_input;
    uint64_t fault_offset; /* of the malformed record in its input, or NO_PLACE */
    struct mbwu_layout layout;
    char message[sizeof((struct mbwu_fault){0}).message];
};

struct resident {
    const struct mbwu_function *function;
    void *state;
};

void resident_perform(struct resident *resident, const struct call *call,
                      struct mbwu_output *output, struct answer *answer);
void resident_release(struct resident *resident);
