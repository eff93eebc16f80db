#include "offload/csd/trial.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/memory.h"
#include "common/random.h"
#include "offload/functions/drain.h"

struct drive {
    struct shard *shard;
    uint32_t checksum;
};

struct trial {
    struct drive *drives;
    size_t count;
    double cpus;
};

bool trial_generate(const struct mbwu_function *builtin, const struct mbwu_data *request,
                    const char *folder, struct error *err) {
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++) {
        AUTO_FREE char *path = shard_input_path(folder, i);
        unlink(path);
    }
    for (unsigned i = 0; i < builtin->inputs; i++) {
        AUTO_FREE char *path = shard_input_path(folder, i);
        AUTO_CLOSE int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
        if (fd < 0)
            return error_system(err, "cannot make %s", path);
        struct drain drain = drain_new(fd);
        builtin->generate(request, i, &drain.output);
        if (!drain_finish(&drain, path, err))
            return false;
        posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
    }
    return true;
}

struct trial *trial_open(const struct shard_config *config, const char *const *folders,
                         size_t count, struct error *err) {
    struct trial *trial = xcalloc(1, sizeof *trial);
    struct shard_config each = *config;
    *trial = (struct trial){xcalloc(count, sizeof *trial->drives), count, config->cpus};
    for (size_t i = 0; i < count; i++) {
        each.chunk_bytes = config->chunk_bytes / count;
        trial->drives[i].shard = shard_open(&each, folders[i], err);
        if (!trial->drives[i].shard)
            return trial_close(trial), NULL;
    }
    return trial;
}

void trial_close(struct trial *trial) {
    if (!trial)
        return;
    for (size_t i = 0; i < trial->count; i++)
        shard_close(trial->drives[i].shard);
    free(trial->drives);
    free(trial);
}

uint64_t trial_input_bytes(const struct trial *trial) {
    uint64_t total = 0;
    for (size_t i = 0; i < trial->count; i++)
        total += shard_input_bytes(trial->drives[i].shard);
    return total;
}

bool trial_is_direct(const struct trial *trial) {
    bool direct = true;
    for (size_t i = 0; i < trial->count; i++)
        direct &= shard_is_direct(trial->drives[i].shard);
    return direct;
}

static int64_t cpu_used_ns(void) {
    return clock_read_ns(CLOCK_PROCESS_CPUTIME_ID);
}

/* The kernel enforces a CPU limit on average over 0.1 s, so a short stage would run at full speed,
 * and the transfer after it would pay. Here the stage waits out its own share. */
static bool compute(struct trial *trial, int64_t *elapsed_ns, struct error *err) {
    int64_t start_ns = clock_now_ns(), before_ns = cpu_used_ns();
    for (size_t i = 0; i < trial->count; i++)
        if (!shard_compute(trial->drives[i].shard, err))
            return false;
    double share_ns = trial->cpus > 0 ? (double)(cpu_used_ns() - before_ns) / trial->cpus : 0;
    int64_t owed_ns = start_ns + (int64_t)share_ns - clock_now_ns();
    if (owed_ns > 0)
        clock_sleep(owed_ns);
    *elapsed_ns += clock_now_ns() - start_ns;
    return true;
}

static bool run_chunk(struct trial *trial, bool verify, struct trial_times *times,
                      struct error *err) {
    struct transfer transfer = {0};
    for (size_t i = 0; i < trial->count; i++)
        shard_load(trial->drives[i].shard, i, &transfer);
    times->loads += transfer.count > 0;
    if (!transfer_run(&transfer, &times->transfer_ns, err) ||
        !compute(trial, &times->compute_ns, err))
        return false;
    for (size_t i = 0; i < trial->count; i++) {
        struct drive *drive = &trial->drives[i];
        if (verify)
            drive->checksum = shard_checksum(drive->shard, drive->checksum);
        shard_store(drive->shard, i, &transfer);
    }
    return transfer_run(&transfer, &times->transfer_ns, err);
}

bool trial_run(struct trial *trial, bool verify, struct trial_times *times, struct error *err) {
    *times = (struct trial_times){0};
    for (size_t i = 0; i < trial->count; i++) {
        if (verify)
            trial->drives[i].checksum = 0;
        if (!shard_begin(trial->drives[i].shard, err))
            return false;
    }
    for (size_t i = 0; i < trial->count; i++)
        while (!shard_result(trial->drives[i].shard))
            if (!run_chunk(trial, verify, times, err))
                return false;
    return true;
}

const char *trial_result(const struct trial *trial, size_t drive) {
    return shard_result(trial->drives[drive].shard);
}

uint32_t trial_checksum(const struct trial *trial, size_t drive) {
    return trial->drives[drive].checksum;
}

/* `chunk` gives the file and the memory, which each step uses again. */
static bool stream(struct move chunk, uint64_t size_bytes, int64_t *elapsed_ns, struct error *err) {
    *elapsed_ns = 0;
    for (; chunk.offset < size_bytes; chunk.offset += chunk.size) {
        struct transfer transfer = {0};
        if (chunk.size > size_bytes - chunk.offset)
            chunk.size = size_bytes - chunk.offset;
        transfer_add(&transfer, 0, chunk);
        if (!transfer_run(&transfer, elapsed_ns, err))
            return false;
    }
    return true;
}

static void reader_cleanup(struct reader **reader) {
    reader_close(*reader);
}

bool trial_bandwidth(const char *folder, uint64_t size_bytes, size_t chunk_bytes,
                     struct bandwidth_times *times, size_t count, struct error *err) {
    size_t size = transfer_round_up(size_bytes < chunk_bytes ? size_bytes : chunk_bytes);
    AUTO_FREE uint64_t *memory = transfer_allocate(size);
    /* Bytes that a drive cannot compress. */
    struct random random = {size};
    for (size_t i = 0; i < size / sizeof *memory; i++)
        memory[i] = random_next(&random);
    AUTO_CLOSE int fd = transfer_scratch_file(folder, err);
    struct move writing = {NULL, fd, 0, (uint8_t *)memory, size}, reading = writing;
    int64_t untimed_ns;
    if (fd < 0 || !stream(writing, size_bytes, &untimed_ns, err))
        return false;
    CLEANUP(reader_cleanup) struct reader *reader = reader_adopt(dup(fd), folder, true, err);
    reading.reader = reader;
    for (size_t i = 0; reader && i < count; i++)
        if (!stream(writing, size_bytes, &times[i].write_ns, err) ||
            !stream(reading, size_bytes, &times[i].read_ns, err))
            return false;
    return reader != NULL;
}
