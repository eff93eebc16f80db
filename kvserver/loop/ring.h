/* How a fiber hands an operation to its loop's io_uring. For loop/ only. */
#pragma once

#include <liburing.h>

/* The next entry to fill. `count` says how many will be taken in a row, which then go to the
 * kernel together. */
struct io_uring_sqe *ring_entry(unsigned count);
/* Yields until the entry's operation is complete, and gives its result. */
int ring_await(struct io_uring_sqe *entry);
