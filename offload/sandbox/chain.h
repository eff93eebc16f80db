/* Functions in a row, written "a,b,c", which work as one: each hands its stream to the next, and
 * the last gives the result. One thread uses a chain at a time. */
#pragma once

#include "offload/sandbox/instance.h"

struct chain;

struct chain *chain_open(const char *names, const struct loader *loader, const struct pool *pool,
                         struct error *err);
void chain_close(struct chain *chain);
/* For CLEANUP. */
void chain_cleanup(struct chain **chain);
/* Whether the loader knows every one. */
bool chain_exists(const char *names, const struct loader *loader);
/* Those of the whole; without parameters. */
struct traits chain_traits(const struct chain *chain);
/* Any thread. */
void chain_abort(struct chain *chain);
/* The CPU time of its cells, and how long they have waited for a CPU. */
int64_t chain_cpu_ns(const struct chain *chain);
double chain_cpu_wait_s(const struct chain *chain);

struct chain_pass {
    /* NAME=VALUE for each function that has NAME, or FUNCTION.NAME=VALUE; ends in NULL. */
    const char *const *settings;
    uint64_t input_bytes[MBWU_MAX_INPUTS];
    uint32_t number;
    const void *carried;
    size_t carried_bytes;
};

bool chain_init(struct chain *chain, const struct chain_pass *pass, struct mbwu_layout *layout,
                struct error *err);

enum chain_mode {
    CHAIN_PROCESS,
    CHAIN_FILTER, /* the output is a page for CHAIN_PROCESS, here or elsewhere */
    CHAIN_STREAM, /* processes it, and the output is the stream */
};

/* Where a malformed record is; the offset is NO_PLACE for any other failure. */
struct place {
    unsigned input;
    uint64_t offset;
};

bool chain_page(struct chain *chain, enum chain_mode mode, const struct mbwu_page *page,
                struct mbwu_output *output, struct place *place, struct error *err);
/* The page that CHAIN_FILTER made of `page`. */
struct mbwu_page chain_filtered(const struct mbwu_page *page, const struct mbwu_output *output);

bool chain_save(struct chain *chain, struct mbwu_output *output, struct error *err);
bool chain_merge(struct chain *chain, const void *saved, size_t size, struct error *err);
/* Merges the others into the first. */
bool chain_merge_all(struct chain *const *chains, size_t count, struct error *err);
/* Replaces the output with the bytes to carry, or with the result and an uncounted NUL. */
bool chain_finish(struct chain *chain, struct mbwu_output *output, bool *again, struct error *err);

/* Writes one input of the first function to `fd`, and syncs it. `name` is for messages. */
struct chain_data {
    const char *const *settings;
    uint64_t size_bytes, seed;
};
bool chain_generate(struct chain *chain, const struct chain_data *data, unsigned input, int fd,
                    const char *name, struct error *err);
