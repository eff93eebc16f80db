/* The functions that ship with mbwu, each with a generator of its data. */
#pragma once

#include "common/error.h"
#include "offload/mbwu/function.h"

struct data_request {
    uint64_t size_bytes; /* of all inputs together, roughly */
    uint64_t seed;
    const struct mbwu_value *values; /* the function's parameters */
};

struct builtin {
    struct mbwu_function function;
    /* Writes one whole input, the same bytes on every architecture. The output drains whenever it
     * is asked for room, so reserve a record at a time and never look back. */
    void (*generate)(const struct data_request *request, unsigned input,
                     struct mbwu_output *output);
};

/* Ends in NULL. */
extern const struct builtin *const builtins[];

/* NULL if there is none. */
const struct builtin *builtin_find(const char *name);
/* The built-in name that `name` most likely misspells, or NULL. */
const char *builtin_nearest(const char *name);

/* Writes one input to `fd` from its present position, and syncs it. `name` is for messages. */
bool builtin_generate(const struct builtin *builtin, const struct data_request *request,
                      unsigned input, int fd, const char *name, struct error *err);
