/* One thread's counts, which another thread can take away without a lock.
 *
 * A ledger has two pages. An epoch that all ledgers share says which page is written, so advancing
 * it closes every thread's page at one instant. The writer raises `writing` and then reads the
 * epoch; the collector advances the epoch and then reads `writing`. Under sequential consistency at
 * least one sees the other: either the entry goes to the new page, or the collector waits for it.
 * An entry is a few additions made after the store has answered, so a thread that is blocked in
 * the store never holds the collector up. */
#pragma once

#include <stdatomic.h>

#include "workloads/driver.h"

/* A zeroed ledger is empty. */
struct ledger {
    atomic_uint
        writing; /* odd during an entry; counts up, so that one entry is told from the next */
    struct driver_tally pages[2];
};

static inline void ledger_add(struct ledger *ledger, const atomic_uint *epoch,
                              const struct driver_sample *entry, bool scheduled) {
    unsigned writing = atomic_load_explicit(&ledger->writing, memory_order_relaxed);
    atomic_store(&ledger->writing, writing + 1);
    struct driver_tally *page = &ledger->pages[atomic_load(epoch) % 2];
    page->read_bytes += entry->read_bytes;
    page->written_bytes += entry->written_bytes;
    if (entry->outcome == OUTCOME_DONE) {
        page->operations++;
        histogram_record(&page->latency[entry->operation],
                         (uint64_t)(entry->ended_ns - entry->began_ns));
        if (scheduled)
            histogram_record(&page->intended[entry->operation],
                             (uint64_t)(entry->ended_ns - entry->due_ns));
    } else if (entry->outcome == OUTCOME_ABSENT) {
        page->absent++;
    } else if (entry->outcome == OUTCOME_MISS) {
        page->misses++;
    } else {
        page->errors++;
    }
    atomic_store_explicit(&ledger->writing, writing + 2, memory_order_release);
}

/* Moves the page of `closed_epoch`, which the caller has just advanced from, into `tally`. */
void ledger_drain(struct ledger *ledger, unsigned closed_epoch, struct driver_tally *tally);
