#include "agent/jobs/extra_io.h"

#include <dirent.h>
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/memory.h"
#include "common/random.h"

#define ALIGNMENT 4096
#define SECTOR_BYTES 512
#define MAX_REQUEST_BYTES (1 << 20)
#define MIN_REQUESTS_PER_SPELL 16
#define MAX_FILES 128
#define MAX_SCRATCH_BYTES (UINT64_C(256) << 20)
#define SCRATCH_SHARE_OF_FREE 16

struct target {
    int fd;
    uint64_t size_bytes;
};

struct device_counts {
    double requests, bytes;
};

/* The requests of one direction. The lock of `owner` guards all that changes. */
struct stream {
    struct extra_io *owner;
    enum io_direction direction;
    struct target *targets;
    size_t target_count;
    uint64_t total_bytes;
    pthread_t *threads;
    size_t thread_count;
    pthread_cond_t changed;

    struct device_counts last, counted;
    struct random random;
    uint64_t block_bytes, request_bytes; /* a request is a whole number of blocks */
    double gap_ns, due_ns;               /* a gap of 0 is no offer */
    double moved_bytes;
    bool failed;
};

struct extra_io {
    pthread_mutex_t lock;
    bool stopping;
    dev_t device;
    struct stream streams[IO_DIRECTIONS];
};

/* The kernel's Documentation/block/stat.rst gives the order of the fields. */
static bool read_device_counts(dev_t device, struct device_counts counts[IO_DIRECTIONS]) {
    AUTO_FREE char *text =
        file_read_value("/sys/dev/block/%u:%u/stat", major(device), minor(device));
    double fields[7];
    char *at = text;
    for (size_t i = 0; text && i < COUNT_OF(fields); i++)
        fields[i] = strtod(at, &at);
    if (!text)
        return false;
    counts[IO_READ] = (struct device_counts){fields[0], fields[2] * SECTOR_BYTES};
    counts[IO_WRITE] = (struct device_counts){fields[4], fields[6] * SECTOR_BYTES};
    return true;
}

/* A partition has no queue of its own. */
static uint64_t read_sector_bytes(dev_t device) {
    uint64_t bytes;
    for (int level = 0; level < 2; level++)
        if (file_read_number(&bytes, "/sys/dev/block/%u:%u/%squeue/logical_block_size",
                             major(device), minor(device), level ? "../" : "") &&
            bytes >= SECTOR_BYTES && bytes <= ALIGNMENT)
            return bytes;
    return ALIGNMENT;
}

/* Takes over `fd`, which may be negative. */
static void add_target(struct stream *stream, int fd) {
    off_t size = fd < 0 ? 0 : lseek(fd, 0, SEEK_END);
    if (size < (off_t)16 * ALIGNMENT) {
        cleanup_close(&fd);
        return;
    }
    struct target *target = ARRAY_PUSH(stream->targets, stream->target_count);
    *target = (struct target){fd, (uint64_t)size - (uint64_t)size % ALIGNMENT};
    stream->total_bytes += target->size_bytes;
}

/* A log is left alone: a direct read would force its cached writes out to the medium. */
static void add_store_files(struct stream *stream, const char *dir) {
    DIR *files = opendir(dir);
    if (!files)
        return;
    for (const struct dirent *entry;
         stream->target_count < MAX_FILES && (entry = readdir(files));) {
        struct stat status;
        if (!string_equal(strrchr(entry->d_name, '.'), ".log") &&
            !string_starts_with(entry->d_name, "LOG") &&
            !string_starts_with(entry->d_name, "MANIFEST") &&
            fstatat(dirfd(files), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
            S_ISREG(status.st_mode))
            add_target(stream,
                       openat(dirfd(files), entry->d_name, O_RDONLY | O_DIRECT | O_CLOEXEC));
    }
    closedir(files);
}

static void add_scratch_file(struct stream *stream, const char *dir) {
    AUTO_FREE char *path = xasprintf("%s/extra-io-XXXXXX", dir);
    int fd = mkostemp(path, O_CLOEXEC);
    struct statvfs space;
    if (fd < 0 || unlink(path) != 0 || fcntl(fd, F_SETFL, O_DIRECT) != 0 ||
        fstatvfs(fd, &space) != 0 ||
        fallocate(fd, 0, 0,
                  (off_t)MIN(space.f_bavail * space.f_frsize / SCRATCH_SHARE_OF_FREE,
                             MAX_SCRATCH_BYTES)) != 0)
        cleanup_close(&fd);
    add_target(stream, fd);
}

/* Called with the lock held, and releases it during the request. */
static void send_request(struct stream *stream, void *memory) {
    uint64_t place = random_below(&stream->random, stream->total_bytes);
    const struct target *target = stream->targets;
    while (place >= target->size_bytes)
        place -= target++->size_bytes;
    size_t length = MIN(stream->request_bytes, target->size_bytes);
    off_t offset = (off_t)MIN(place - place % ALIGNMENT, target->size_bytes - length);
    pthread_mutex_unlock(&stream->owner->lock);
    ssize_t moved = stream->direction == IO_READ ? pread(target->fd, memory, length, offset)
                                                 : pwrite(target->fd, memory, length, offset);
    pthread_mutex_lock(&stream->owner->lock);
    stream->failed |= moved < 0;
    stream->moved_bytes += (double)MAX(moved, 0);
}

/* A drive may compress what it is given, so what is written is random. */
static void *make_memory(struct stream *stream) {
    uint64_t *words = aligned_alloc(ALIGNMENT, MAX_REQUEST_BYTES);
    struct random random = {(uintptr_t)words};
    for (size_t i = 0; words && stream->direction == IO_WRITE && i < MAX_REQUEST_BYTES / 8; i++)
        words[i] = random_next(&random);
    return words;
}

static void *run_stream(void *context) {
    struct stream *stream = context;
    struct extra_io *extra = stream->owner;
    AUTO_FREE void *memory = make_memory(stream);
    pthread_mutex_lock(&extra->lock);
    stream->failed |= !memory;
    while (!extra->stopping && !stream->failed) {
        if (stream->gap_ns == 0) {
            pthread_cond_wait(&stream->changed, &extra->lock);
            continue;
        }
        struct timespec due = clock_timespec((int64_t)stream->due_ns);
        stream->due_ns += stream->gap_ns;
        if (pthread_cond_clockwait(&stream->changed, &extra->lock, CLOCK_MONOTONIC, &due) != 0 &&
            stream->gap_ns > 0)
            send_request(stream, memory);
    }
    pthread_mutex_unlock(&extra->lock);
    return NULL;
}

static void start_threads(struct stream *stream, unsigned threads) {
    stream->threads = xcalloc(threads, sizeof *stream->threads);
    while (stream->target_count && stream->thread_count < threads &&
           pthread_create(&stream->threads[stream->thread_count], NULL, run_stream, stream) == 0)
        stream->thread_count++;
}

struct extra_io *extra_io_start(const char *dir, const char *device_path, unsigned threads) {
    struct stat status;
    struct device_counts counts[IO_DIRECTIONS];
    if (stat(dir ? dir : device_path, &status) != 0 ||
        !read_device_counts(dir ? status.st_dev : status.st_rdev, counts))
        return NULL;
    struct extra_io *extra = xcalloc(1, sizeof *extra);
    pthread_mutex_init(&extra->lock, NULL);
    extra->device = dir ? status.st_dev : status.st_rdev;
    if (dir) {
        add_store_files(&extra->streams[IO_READ], dir);
        add_scratch_file(&extra->streams[IO_WRITE], dir);
    } else {
        add_target(&extra->streams[IO_READ], open(device_path, O_RDONLY | O_DIRECT | O_CLOEXEC));
    }
    for (int direction = 0; direction < IO_DIRECTIONS; direction++) {
        struct stream *stream = &extra->streams[direction];
        stream->owner = extra;
        stream->direction = (enum io_direction)direction;
        /* A compressed block may be read as one sector. */
        stream->block_bytes = direction == IO_READ ? read_sector_bytes(extra->device) : ALIGNMENT;
        stream->last = counts[direction];
        stream->random.state = (uint64_t)clock_now_ns();
        pthread_cond_init(&stream->changed, NULL);
        start_threads(stream, threads);
    }
    return extra;
}

void extra_io_stop(struct extra_io *extra) {
    if (!extra)
        return;
    pthread_mutex_lock(&extra->lock);
    extra->stopping = true;
    for (int direction = 0; direction < IO_DIRECTIONS; direction++)
        pthread_cond_broadcast(&extra->streams[direction].changed);
    pthread_mutex_unlock(&extra->lock);
    for (struct stream *stream = extra->streams; stream < extra->streams + IO_DIRECTIONS;
         stream++) {
        for (size_t i = 0; i < stream->thread_count; i++)
            pthread_join(stream->threads[i], NULL);
        for (size_t i = 0; i < stream->target_count; i++)
            close(stream->targets[i].fd);
        free(stream->threads);
        free(stream->targets);
    }
    free(extra);
}

void extra_io_observe(struct extra_io *extra, bool counted) {
    struct device_counts now[IO_DIRECTIONS];
    if (!read_device_counts(extra->device, now))
        return;
    for (int direction = 0; direction < IO_DIRECTIONS; direction++) {
        struct stream *stream = &extra->streams[direction];
        if (counted) {
            stream->counted.requests += now[direction].requests - stream->last.requests;
            stream->counted.bytes += now[direction].bytes - stream->last.bytes;
        }
        stream->last = now[direction];
    }
}

bool extra_io_offer(struct extra_io *extra, enum io_direction direction, double bytes_per_s,
                    double spell_s) {
    struct stream *stream = &extra->streams[direction];
    double bytes = fmin(stream->counted.bytes / fmax(stream->counted.requests, 1),
                        bytes_per_s * spell_s / MIN_REQUESTS_PER_SPELL);
    double block_bytes = (double)stream->block_bytes;
    bytes = fmin(fmax(round(bytes / block_bytes), 1) * block_bytes, MAX_REQUEST_BYTES);
    pthread_mutex_lock(&extra->lock);
    stream->request_bytes = (uint64_t)bytes;
    stream->gap_ns = bytes_per_s > 0 ? fmin(bytes / bytes_per_s, spell_s) * (double)NS_PER_S : 0;
    stream->due_ns = (double)clock_now_ns();
    bool possible = stream->thread_count && !stream->failed;
    pthread_cond_broadcast(&stream->changed);
    pthread_mutex_unlock(&extra->lock);
    return possible;
}

double extra_io_collect(struct extra_io *extra, enum io_direction direction) {
    pthread_mutex_lock(&extra->lock);
    double bytes = extra->streams[direction].moved_bytes;
    extra->streams[direction].moved_bytes = 0;
    pthread_mutex_unlock(&extra->lock);
    return bytes;
}
