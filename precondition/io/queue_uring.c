#include <errno.h>
#include <liburing.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/memory.h"
#include "precondition/io/queue.h"

struct uring {
    struct io_uring ring;
    int fd;
    bool pinned; /* the memory is registered, which saves pinning it for every request */
};

static void uring_close(void *queue) {
    struct uring *uring = queue;
    /* A ring is torn down in the background; the memory counts against a limit until then. */
    if (uring->pinned)
        io_uring_unregister_buffers(&uring->ring);
    io_uring_queue_exit(&uring->ring);
    free(uring);
}

static void *uring_open(const struct queue_setup *setup) {
    struct uring *uring = xcalloc(1, sizeof *uring);
    if (io_uring_queue_init(setup->depth, &uring->ring, IORING_SETUP_COOP_TASKRUN) != 0 &&
        io_uring_queue_init(setup->depth, &uring->ring, 0) != 0) {
        free(uring);
        return NULL;
    }
    /* Before Linux 5.11 a timed wait is itself a request. */
    if (!(uring->ring.features & IORING_FEAT_EXT_ARG)) {
        uring_close(uring);
        return NULL;
    }
    uring->fd = setup->fd;
    struct iovec memory = {setup->memory, setup->memory_bytes};
    uring->pinned = io_uring_register_buffers(&uring->ring, &memory, 1) == 0;
    return uring;
}

static void add_request(struct uring *uring, struct io_request *request) {
    struct io_uring_sqe *entry = io_uring_get_sqe(&uring->ring);
    int plain = request->write ? IORING_OP_WRITE : IORING_OP_READ;
    int fixed = request->write ? IORING_OP_WRITE_FIXED : IORING_OP_READ_FIXED;
    io_uring_prep_rw(uring->pinned ? fixed : plain, entry, uring->fd, request->bytes,
                     request->length, request->offset);
    io_uring_sqe_set_data(entry, request);
}

static int uring_exchange(void *queue, struct io_request **requests, unsigned count,
                          int64_t timeout_ns) {
    struct uring *uring = queue;
    for (unsigned i = 0; i < count; i++)
        add_request(uring, requests[i]);
    struct __kernel_timespec timeout = {timeout_ns / NS_PER_S, timeout_ns % NS_PER_S};
    struct io_uring_cqe *entry;
    int status = timeout_ns
                     ? io_uring_submit_and_wait_timeout(&uring->ring, &entry, 1, &timeout, NULL)
                     : io_uring_submit(&uring->ring);
    if (status < 0 && status != -ETIME && status != -EINTR && status != -EAGAIN)
        return status;
    unsigned head, ended = 0;
    io_uring_for_each_cqe(&uring->ring, head, entry) {
        requests[ended] = io_uring_cqe_get_data(entry);
        requests[ended++]->outcome = entry->res;
    }
    io_uring_cq_advance(&uring->ring, ended);
    return (int)ended;
}

const struct queue_kind queue_uring = {"io_uring", uring_open, uring_exchange, uring_close};
