/* Hands out the indices of new records, and knows below which index every record is written,
 * although inserts end out of order. It takes no lock, and no thread waits for another. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

struct insert_window {
    _Atomic uint64_t next;
    _Atomic uint64_t written;
    _Atomic uint64_t *pending; /* for each thread, at most the index that it is inserting */
    unsigned threads;
};

void insert_window_init(struct insert_window *window, uint64_t records, unsigned threads);
void insert_window_release(struct insert_window *window);

uint64_t insert_window_claim(struct insert_window *window, unsigned thread);
/* Only for a record that was written. After a failure, the window stays below that record. */
void insert_window_finish(struct insert_window *window, unsigned thread);

/* Every record below this is in the store. It never falls. */
static inline uint64_t insert_window_written(const struct insert_window *window) {
    return atomic_load_explicit(&window->written, memory_order_acquire);
}
