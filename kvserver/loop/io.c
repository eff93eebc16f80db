#include "kvserver/loop/io.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

#include "common/clock.h"
#include "kvserver/loop/fiber.h"
#include "kvserver/loop/ring.h"

static int finish(struct io_uring_sqe *entry) {
    int result = ring_await(entry);
    if (result >= 0)
        return result;
    errno = -result;
    return -1;
}

static struct __kernel_timespec kernel_time(int64_t ns) {
    return (struct __kernel_timespec){.tv_sec = ns / NS_PER_S, .tv_nsec = ns % NS_PER_S};
}

ssize_t loop_recv(int fd, void *bytes, size_t length) {
    if (!fiber_current())
        return recv(fd, bytes, length, 0);
    struct io_uring_sqe *entry = ring_entry(1);
    io_uring_prep_recv(entry, fd, bytes, length, 0);
    return finish(entry);
}

ssize_t loop_send(int fd, const void *bytes, size_t length, int flags) {
    if (!fiber_current() || flags & MSG_DONTWAIT)
        return send(fd, bytes, length, flags);
    /* The socket nearly always has room, and then the reply need not wait for the turn to end. */
    ssize_t sent = send(fd, bytes, length, flags | MSG_DONTWAIT);
    if (sent >= 0 || errno != EAGAIN)
        return sent;
    struct io_uring_sqe *entry = ring_entry(1);
    io_uring_prep_send(entry, fd, bytes, length, flags);
    return finish(entry);
}

bool loop_poll(int fd, int64_t timeout_ns) {
    if (!fiber_current()) {
        struct pollfd watched = {.fd = fd, .events = POLLIN};
        return poll(&watched, 1, (int)(timeout_ns / NS_PER_MS)) > 0;
    }
    struct __kernel_timespec timeout = kernel_time(timeout_ns);
    struct io_uring_sqe *entry = ring_entry(2), *limit = ring_entry(1);
    io_uring_prep_poll_add(entry, fd, POLLIN);
    entry->flags |= IOSQE_IO_LINK;
    io_uring_prep_link_timeout(limit, &timeout, 0);
    io_uring_sqe_set_data(limit, NULL);
    return finish(entry) > 0;
}

ssize_t loop_pread(int fd, void *bytes, size_t length, uint64_t offset) {
    if (!fiber_current())
        return pread(fd, bytes, length, (off_t)offset);
    struct io_uring_sqe *entry = ring_entry(1);
    io_uring_prep_read(entry, fd, bytes, (unsigned)length, offset);
    return finish(entry);
}

ssize_t loop_pwrite(int fd, const void *bytes, size_t length, uint64_t offset, int flags) {
    if (!fiber_current())
        return pwritev2(fd, &(struct iovec){(void *)bytes, length}, 1, (off_t)offset, flags);
    struct io_uring_sqe *entry = ring_entry(1);
    io_uring_prep_write(entry, fd, bytes, (unsigned)length, offset);
    entry->rw_flags = flags;
    return finish(entry);
}

int loop_fdatasync(int fd) {
    if (!fiber_current())
        return fdatasync(fd);
    struct io_uring_sqe *entry = ring_entry(1);
    io_uring_prep_fsync(entry, fd, IORING_FSYNC_DATASYNC);
    return finish(entry);
}

void loop_sleep(int64_t duration_ns) {
    if (!fiber_current()) {
        clock_sleep(duration_ns);
        return;
    }
    struct __kernel_timespec duration = kernel_time(duration_ns);
    struct io_uring_sqe *entry = ring_entry(1);
    io_uring_prep_timeout(entry, &duration, 0, 0);
    ring_await(entry);
}
