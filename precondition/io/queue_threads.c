/* One blocking thread for each request in flight, where no asynchronous I/O is allowed. */
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/memory.h"
#include "precondition/io/queue.h"

struct pool {
    int fd;
    pthread_mutex_t lock;
    pthread_cond_t sent, ended;
    struct io_request **waiting; /* a ring, so that a sequential job stays in order */
    unsigned depth, first_waiting, waiting_count;
    struct io_request **done;
    unsigned done_count;
    bool closing;
    unsigned thread_count;
    pthread_t threads[];
};

static void *serve(void *queue) {
    struct pool *pool = queue;
    pthread_mutex_lock(&pool->lock);
    while (!pool->closing) {
        if (pool->waiting_count == 0) {
            pthread_cond_wait(&pool->sent, &pool->lock);
            continue;
        }
        struct io_request *request = pool->waiting[pool->first_waiting];
        pool->first_waiting = (pool->first_waiting + 1) % pool->depth;
        pool->waiting_count--;
        pthread_mutex_unlock(&pool->lock);
        off_t offset = (off_t)request->offset;
        ssize_t moved = request->write ? pwrite(pool->fd, request->bytes, request->length, offset)
                                       : pread(pool->fd, request->bytes, request->length, offset);
        request->outcome = moved < 0 ? -errno : (int)moved;
        pthread_mutex_lock(&pool->lock);
        pool->done[pool->done_count++] = request;
        pthread_cond_signal(&pool->ended);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

static void pool_close(void *queue) {
    struct pool *pool = queue;
    pthread_mutex_lock(&pool->lock);
    pool->closing = true;
    pthread_cond_broadcast(&pool->sent);
    pthread_mutex_unlock(&pool->lock);
    for (unsigned i = 0; i < pool->thread_count; i++)
        pthread_join(pool->threads[i], NULL);
    free(pool->waiting);
    free(pool->done);
    free(pool);
}

static void *pool_open(const struct queue_setup *setup) {
    struct pool *pool = xcalloc(1, sizeof *pool + setup->depth * sizeof *pool->threads);
    *pool = (struct pool){.fd = setup->fd,
                          .lock = PTHREAD_MUTEX_INITIALIZER,
                          .sent = PTHREAD_COND_INITIALIZER,
                          .ended = PTHREAD_COND_INITIALIZER,
                          .waiting = xcalloc(setup->depth, sizeof *pool->waiting),
                          .depth = setup->depth,
                          .done = xcalloc(setup->depth, sizeof *pool->done)};
    for (; pool->thread_count < setup->depth; pool->thread_count++)
        if (pthread_create(&pool->threads[pool->thread_count], NULL, serve, pool) != 0) {
            pool_close(pool);
            return NULL;
        }
    return pool;
}

static int pool_exchange(void *queue, struct io_request **requests, unsigned count,
                         int64_t timeout_ns) {
    struct pool *pool = queue;
    pthread_mutex_lock(&pool->lock);
    for (unsigned i = 0; i < count; i++) {
        pool->waiting[(pool->first_waiting + pool->waiting_count++) % pool->depth] = requests[i];
        pthread_cond_signal(&pool->sent);
    }
    struct timespec deadline = clock_timespec(clock_now_ns() + timeout_ns);
    if (pool->done_count == 0 && timeout_ns)
        pthread_cond_clockwait(&pool->ended, &pool->lock, CLOCK_MONOTONIC, &deadline);
    unsigned ended = pool->done_count;
    memcpy(requests, pool->done, ended * sizeof *requests);
    pool->done_count = 0;
    pthread_mutex_unlock(&pool->lock);
    return (int)ended;
}

const struct queue_kind queue_threads = {"blocking threads", pool_open, pool_exchange, pool_close};
