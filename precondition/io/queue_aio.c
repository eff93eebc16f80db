/* The kernel's older asynchronous I/O, which container runtimes still allow. */
#include <errno.h>
#include <linux/aio_abi.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/memory.h"
#include "precondition/io/queue.h"

struct aio {
    aio_context_t context;
    int fd;
    unsigned depth;
    struct io_event events[];
};

static void *aio_open(const struct queue_setup *setup) {
    struct aio *aio = xcalloc(1, sizeof *aio + setup->depth * sizeof *aio->events);
    aio->fd = setup->fd;
    aio->depth = setup->depth;
    if (syscall(SYS_io_setup, setup->depth, &aio->context) == 0)
        return aio;
    free(aio);
    return NULL;
}

static int aio_exchange(void *queue, struct io_request **requests, unsigned count,
                        int64_t timeout_ns) {
    struct aio *aio = queue;
    for (unsigned i = 0; i < count; i++) {
        const struct io_request *request = requests[i];
        struct iocb block = {.aio_data = (uintptr_t)request,
                             .aio_lio_opcode = request->write ? IOCB_CMD_PWRITE : IOCB_CMD_PREAD,
                             .aio_fildes = aio->fd,
                             .aio_buf = (uintptr_t)request->bytes,
                             .aio_nbytes = request->length,
                             .aio_offset = (int64_t)request->offset};
        if (syscall(SYS_io_submit, aio->context, 1, (struct iocb *[]){&block}) != 1)
            return -errno;
    }
    struct timespec timeout = clock_timespec(timeout_ns);
    long ended = syscall(SYS_io_getevents, aio->context, 1, aio->depth, aio->events, &timeout);
    if (ended < 0)
        return errno == EINTR ? 0 : -errno;
    for (long i = 0; i < ended; i++) {
        memcpy(&requests[i], &aio->events[i].data, sizeof requests[i]);
        requests[i]->outcome = (int)aio->events[i].res;
    }
    return (int)ended;
}

static void aio_close(void *queue) {
    struct aio *aio = queue;
    syscall(SYS_io_destroy, aio->context);
    free(aio);
}

const struct queue_kind queue_aio = {"Linux AIO", aio_open, aio_exchange, aio_close};
