#include "offload/csd/pressure.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "common/clock.h"
#include "common/memory.h"
#include "offload/csd/transfer.h"

struct pressure {
    enum pressure_kind kind;
    size_t share_bytes;
    struct reader *reader;
    cpu_set_t cpus;
    bool confined;
    pthread_t *threads;
    unsigned started;
    atomic_uint working;
    atomic_bool stopping, failed;
    struct error error;
};

static bool churn_memory(const struct pressure *pressure, struct error *err) {
    void *memory = mmap(NULL, pressure->share_bytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        return error_system(err, "cannot map memory");
    memset(memory, 1, pressure->share_bytes);
    munmap(memory, pressure->share_bytes);
    return true;
}

static bool read_on(const struct pressure *pressure, void *memory, uint64_t *offset,
                    struct error *err) {
    uint64_t file_bytes = reader_size_bytes(pressure->reader), at = *offset;
    size_t size = file_bytes - at < pressure->share_bytes ? file_bytes - at : pressure->share_bytes;
    *offset = at + size < file_bytes ? at + size : 0;
    return reader_read(pressure->reader, at, memory, size, err);
}

static void *compete(void *context) {
    struct pressure *pressure = context;
    AUTO_FREE void *memory = pressure->reader ? transfer_allocate(pressure->share_bytes) : NULL;
    uint64_t offset = 0;
    struct error err;
    bool good = true;
    pressure->working++;
    while (good && !pressure->stopping) {
        if (pressure->kind == PRESSURE_MEMORY)
            good = churn_memory(pressure, &err);
        else if (pressure->kind == PRESSURE_IO)
            good = read_on(pressure, memory, &offset, &err);
    }
    if (!good && !atomic_exchange(&pressure->failed, true))
        pressure->error = err;
    return NULL;
}

static bool confine(struct pressure *pressure, struct error *err) {
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    pressure->confined = sched_getaffinity(0, sizeof pressure->cpus, &pressure->cpus) == 0 &&
                         sched_setaffinity(0, sizeof one, &one) == 0;
    return pressure->confined || error_system(err, "cannot keep the threads on one CPU");
}

struct pressure *pressure_start(const struct pressure_config *config, struct error *err) {
    struct pressure *pressure = xcalloc(1, sizeof *pressure);
    pressure->kind = config->kind;
    pressure->share_bytes = transfer_round_up(config->memory_bytes / config->neighbours + 1);
    pressure->threads = xcalloc(config->neighbours, sizeof *pressure->threads);
    bool good = config->kind != PRESSURE_CPU || confine(pressure, err);
    if (config->kind == PRESSURE_IO) {
        pressure->reader = reader_open(config->file, true, err);
        good = pressure->reader != NULL;
    }
    while (good && pressure->started < config->neighbours) {
        errno = pthread_create(&pressure->threads[pressure->started], NULL, compete, pressure);
        good = errno == 0 || error_system(err, "cannot start a thread");
        pressure->started += good;
    }
    while (pressure->working < pressure->started)
        clock_sleep(NS_PER_MS);
    if (good)
        return pressure;
    pressure_stop(pressure, &(struct error){0});
    return NULL;
}

bool pressure_stop(struct pressure *pressure, struct error *err) {
    if (!pressure)
        return true;
    pressure->stopping = true;
    while (pressure->started > 0)
        pthread_join(pressure->threads[--pressure->started], NULL);
    if (pressure->confined)
        sched_setaffinity(0, sizeof pressure->cpus, &pressure->cpus);
    bool good = !pressure->failed || error_set(err, "a neighbour: %s", pressure->error.message);
    reader_close(pressure->reader);
    free(pressure->threads);
    free(pressure);
    return good;
}
