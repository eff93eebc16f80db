/* The ways to keep several requests in flight. A queue belongs to one thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct io_request {
    char *bytes;
    uint64_t offset;
    unsigned length;
    bool write;
    int outcome; /* the bytes moved, or minus errno */
    int64_t sent_ns;
};

/* What a queue works on: never more than `depth` requests, whose bytes all lie in `memory`. */
struct queue_setup {
    int fd;
    unsigned depth;
    void *memory;
    size_t memory_bytes;
};

struct queue_kind {
    const char *name;
    /* NULL where the kernel or a container forbids this kind. */
    void *(*open)(const struct queue_setup *setup);
    /* Sends `count` requests, then waits up to `timeout_ns` for any to end. Overwrites `requests`,
     * which has room for the depth, with those that ended, and returns how many, or minus errno. */
    int (*exchange)(void *queue, struct io_request **requests, unsigned count, int64_t timeout_ns);
    /* Only with nothing in flight. */
    void (*close)(void *queue);
};

extern const struct queue_kind queue_uring, queue_aio, queue_threads;
