#include "offload/pages/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "common/log.h"
#include "common/memory.h"
#include "offload/mbwu/function.h"

#define BOUNCE_BYTES ((size_t)1 << 20)

struct reader {
    int fd;
    bool direct;
    uint64_t size_bytes;
    char *name;
};

static size_t round_up(size_t size) {
    return (size + READER_ALIGNMENT - 1) / READER_ALIGNMENT * READER_ALIGNMENT;
}

void *reader_allocate(size_t size) {
    void *memory = aligned_alloc(READER_ALIGNMENT, round_up(size + MBWU_SLACK_BYTES));
    if (!memory) {
        log_error("out of memory");
        exit(EXIT_FAILED);
    }
    return memory;
}

struct reader *reader_open(const char *path, bool direct, struct error *err) {
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd >= 0)
        return reader_adopt(fd, path, direct, err);
    error_fill(err, EXIT_BAD_INPUT, errno, "cannot open %s", path);
    return NULL;
}

struct reader *reader_adopt(int fd, const char *name, bool direct, struct error *err) {
    struct stat status;
    struct statfs system;
    if (fstat(fd, &status) != 0 || fstatfs(fd, &system) != 0 || !S_ISREG(status.st_mode)) {
        close(fd);
        return error_input(err, "%s is not a regular file", name), NULL;
    }
    struct reader *reader = xcalloc(1, sizeof *reader);
    *reader = (struct reader){.fd = fd, .size_bytes = status.st_size, .name = xstrdup(name)};
    reader->direct = direct && system.f_type != TMPFS_MAGIC && fcntl(fd, F_SETFL, O_DIRECT) == 0;
    return reader;
}

void reader_close(struct reader *reader) {
    if (!reader)
        return;
    close(reader->fd);
    free(reader->name);
    free(reader);
}

const char *reader_name(const struct reader *reader) {
    return reader->name;
}

uint64_t reader_size_bytes(const struct reader *reader) {
    return reader->size_bytes;
}

bool reader_is_direct(const struct reader *reader) {
    return reader->direct;
}

/* Asks for `size` bytes, and is content with `needed`. */
static bool read_at_least(const struct reader *reader, uint64_t offset, uint8_t *to, size_t size,
                          size_t needed, struct error *err) {
    for (size_t done = 0; done < needed;) {
        ssize_t got = pread(reader->fd, to + done, size - done, (off_t)(offset + done));
        if (got < 0 && errno != EINTR)
            return error_system(err, "cannot read %s", reader->name);
        if (got == 0)
            return error_set(err, "%s became shorter while it was being read", reader->name);
        done += got > 0 ? (size_t)got : 0;
    }
    return true;
}

static bool read_bounced(const struct reader *reader, uint64_t offset, uint8_t *to, size_t size,
                         struct error *err) {
    size_t most = size < BOUNCE_BYTES ? size : BOUNCE_BYTES;
    AUTO_FREE uint8_t *bounce = reader_allocate(most + 2 * READER_ALIGNMENT);
    for (size_t done = 0; done < size; done += most) {
        size_t skip = (offset + done) % READER_ALIGNMENT;
        size_t part = size - done < most ? size - done : most;
        if (!read_at_least(reader, offset + done - skip, bounce, round_up(skip + part), skip + part,
                           err))
            return false;
        memcpy(to + done, bounce + skip, part);
    }
    return true;
}

bool reader_read(const struct reader *reader, uint64_t offset, void *buffer, size_t size,
                 struct error *err) {
    size_t straight = size;
    if (reader->direct)
        straight =
            (offset | (uintptr_t)buffer) % READER_ALIGNMENT ? 0 : size - size % READER_ALIGNMENT;
    return read_at_least(reader, offset, buffer, straight, straight, err) &&
           (straight == size || read_bounced(reader, offset + straight,
                                             (uint8_t *)buffer + straight, size - straight, err));
}
