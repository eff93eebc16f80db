#include "offload/pages/sink.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/memory.h"
#include "offload/pages/reader.h"

#define STAGING_BYTES ((size_t)1 << 20)

struct sink_extent {
    int fd;
    char *name;
    uint64_t offset, room; /* of the next byte, and from there on */
};

void sink_add(struct sink *sink, int fd, const char *name, uint64_t offset, uint64_t length) {
    *ARRAY_PUSH(sink->extents, sink->count) =
        (struct sink_extent){fd, xstrdup(name), offset, length};
    if (!sink->staging)
        sink->staging = reader_allocate(STAGING_BYTES);
}

bool sink_truncate(struct sink *sink, struct error *err) {
    for (size_t i = 0; i < sink->count; i++)
        if (ftruncate(sink->extents[i].fd, 0) != 0)
            return error_system(err, "cannot empty %s", sink->extents[i].name);
    return true;
}

/* A file system without direct I/O refuses the flag, and is written through its cache. */
static bool put(const struct sink_extent *extent, const uint8_t *bytes, size_t size,
                uint64_t offset, bool direct, struct error *err) {
    if (size)
        fcntl(extent->fd, F_SETFL, direct ? O_DIRECT : 0);
    for (size_t done = 0; done < size;) {
        ssize_t moved = pwrite(extent->fd, bytes + done, size - done, (off_t)(offset + done));
        if (moved < 0 && errno != EINTR)
            return error_system(err, "cannot write %s", extent->name);
        done += moved > 0 ? (size_t)moved : 0;
    }
    return true;
}

static size_t staging_start(const struct sink *sink) {
    return (sink->extents[sink->current].offset - sink->staged) % READER_ALIGNMENT;
}

static bool flush(struct sink *sink, struct error *err) {
    if (sink->staged == 0)
        return true;
    const struct sink_extent *extent = &sink->extents[sink->current];
    size_t start = staging_start(sink), end = start + sink->staged;
    size_t first = MIN(roundup(start, READER_ALIGNMENT), end);
    size_t last = MAX(end - end % READER_ALIGNMENT, first);
    uint64_t base = extent->offset - end;
    sink->staged = 0;
    return put(extent, sink->staging + start, first - start, base + start, false, err) &&
           put(extent, sink->staging + first, last - first, base + first, true, err) &&
           put(extent, sink->staging + last, end - last, base + last, false, err);
}

bool sink_write(struct sink *sink, const void *bytes, size_t size, struct error *err) {
    for (size_t done = 0; done < size;) {
        if (sink->current == sink->count)
            return error_input(
                err, "the output is longer than its extents, which hold %" PRIu64 " bytes",
                sink->written);
        struct sink_extent *extent = &sink->extents[sink->current];
        size_t at = staging_start(sink) + sink->staged;
        size_t part = MIN(MIN(size - done, STAGING_BYTES - at), extent->room);
        memcpy(sink->staging + at, (const uint8_t *)bytes + done, part);
        done += part;
        sink->staged += part;
        sink->written += part;
        extent->offset += part;
        extent->room -= part;
        if ((at + part == STAGING_BYTES || extent->room == 0) && !flush(sink, err))
            return false;
        sink->current += extent->room == 0;
    }
    return true;
}

bool sink_sync(struct sink *sink, struct error *err) {
    if (!flush(sink, err))
        return false;
    for (size_t i = 0; i < sink->count; i++)
        if (fdatasync(sink->extents[i].fd) != 0)
            return error_system(err, "cannot write %s", sink->extents[i].name);
    return true;
}

void sink_release(struct sink *sink) {
    for (size_t i = 0; i < sink->count; i++) {
        close(sink->extents[i].fd);
        free(sink->extents[i].name);
    }
    free(sink->extents);
    free(sink->staging);
    *sink = (struct sink){0};
}
