/* One drive's data on its way through a function, a chunk at a time: load, compute, store. */
#pragma once

#include "offload/csd/transfer.h"
#include "offload/mbwu/function.h"

struct shard_config {
    const struct mbwu_function *function;
    const struct mbwu_value *values;
    unsigned threads;
    size_t chunk_bytes; /* of all inputs together */
    double cpus;        /* an emulated platform's limit, or 0 */
};

struct shard;

/* Opens the files that shard_input_path names. */
struct shard *shard_open(const struct shard_config *config, const char *folder, struct error *err);
void shard_close(struct shard *shard);
/* For the caller to free. */
char *shard_input_path(const char *folder, unsigned input);
uint64_t shard_input_bytes(const struct shard *shard);
bool shard_is_direct(const struct shard *shard);

/* Forgets what is in memory, and starts the function afresh. */
bool shard_begin(struct shard *shard, struct error *err);
/* The function's result once it has finished, and NULL before. */
const char *shard_result(const struct shard *shard);

/* The steps of one chunk, in their order. Each does nothing once the function has finished. Data
 * that an earlier pass of the function left in memory is not read again. */
void shard_load(struct shard *shard, size_t drive, struct transfer *transfer);
bool shard_compute(struct shard *shard, struct error *err);
/* Carries a CRC-32 on over what the chunk wrote. */
uint32_t shard_checksum(const struct shard *shard, uint32_t checksum);
void shard_store(struct shard *shard, size_t drive, struct transfer *transfer);
