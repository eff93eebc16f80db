/* A thread publishes a lower bound on its index before it takes one. So whoever reads `next` and
 * then every `pending` finds each index below `next` either finished or covered by a bound, and the
 * least of what it read is safe. Every finish does this, and the last of them sees no bound, so
 * `written` reaches `next` whenever no insert is under way. All of it rests on sequential
 * consistency. */
#include "workloads/insert_window.h"

#include <stdlib.h>

#include "common/memory.h"

#define NOT_INSERTING UINT64_MAX

void insert_window_init(struct insert_window *window, uint64_t records, unsigned threads) {
    atomic_init(&window->next, records);
    atomic_init(&window->written, records);
    window->pending = xcalloc(threads, sizeof *window->pending);
    window->threads = threads;
    for (unsigned i = 0; i < threads; i++)
        atomic_init(&window->pending[i], NOT_INSERTING);
}

void insert_window_release(struct insert_window *window) {
    free(window->pending);
    window->pending = NULL;
}

uint64_t insert_window_claim(struct insert_window *window, unsigned thread) {
    atomic_store(&window->pending[thread], atomic_load(&window->next));
    uint64_t index = atomic_fetch_add(&window->next, 1);
    atomic_store(&window->pending[thread], index);
    return index;
}

void insert_window_finish(struct insert_window *window, unsigned thread) {
    atomic_store(&window->pending[thread], NOT_INSERTING);
    uint64_t safe = atomic_load(&window->next);
    for (unsigned i = 0; i < window->threads; i++) {
        uint64_t pending = atomic_load(&window->pending[i]);
        safe = pending < safe ? pending : safe;
    }
    uint64_t written = atomic_load(&window->written);
    while (written < safe && !atomic_compare_exchange_weak(&window->written, &written, safe))
        continue;
}
