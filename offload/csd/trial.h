/* Times a function as the break-even model sees it: all drives transfer at once, then the threads
 * compute, and the two never overlap. Each drive holds a data set of its own, in a folder. */
#pragma once

#include "offload/csd/shard.h"
#include "offload/functions/builtin.h"

/* Writes the function's inputs into the folder, and keeps them out of the page cache. */
bool trial_generate(const struct mbwu_function *builtin, const struct mbwu_data *request,
                    const char *folder, struct error *err);

struct trial;

/* The chunk is divided among the drives. */
struct trial *trial_open(const struct shard_config *config, const char *const *folders,
                         size_t count, struct error *err);
void trial_close(struct trial *trial);
uint64_t trial_input_bytes(const struct trial *trial);
bool trial_is_direct(const struct trial *trial);

struct trial_times {
    int64_t transfer_ns; /* reading the input, and writing any output */
    int64_t compute_ns;
    unsigned loads; /* how many times it went to the drives for input */
};

/* Runs the function once from start to end. With `verify` it also takes the checksum of the output,
 * outside the times. */
bool trial_run(struct trial *trial, bool verify, struct trial_times *times, struct error *err);
/* Of one drive's data, in the last run. The checksum is that of the last run that verified. */
const char *trial_result(const struct trial *trial, size_t drive);
uint32_t trial_checksum(const struct trial *trial, size_t drive);

/* Writes `size_bytes` in sequence to a new file in the folder, and reads them back, each `count`
 * times after one round that is not timed. The size is a multiple of READER_ALIGNMENT. */
struct bandwidth_times {
    int64_t write_ns, read_ns;
};
bool trial_bandwidth(const char *folder, uint64_t size_bytes, size_t chunk_bytes,
                     struct bandwidth_times *times, size_t count, struct error *err);
