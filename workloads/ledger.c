#include "workloads/ledger.h"

#include "common/clock.h"

/* Unlike histogram_merge, this keeps to the buckets in use. The rest of a ledger is then never
 * touched and takes no memory, which counts with hundreds of threads on a small board. */
static void move_histogram(struct histogram *into, struct histogram *from) {
    if (from->count == 0)
        return;
    unsigned last = histogram_bucket(from->max_ns);
    for (unsigned i = histogram_bucket(from->min_ns); i <= last; i++) {
        into->buckets[i] += from->buckets[i];
        from->buckets[i] = 0;
    }
    if (into->count == 0 || from->min_ns < into->min_ns)
        into->min_ns = from->min_ns;
    if (from->max_ns > into->max_ns)
        into->max_ns = from->max_ns;
    into->count += from->count;
    into->sum_ns += from->sum_ns;
    from->count = from->sum_ns = from->max_ns = 0;
}

static void move_count(uint64_t *into, uint64_t *from) {
    *into += *from;
    *from = 0;
}

void ledger_drain(struct ledger *ledger, unsigned closed_epoch, struct driver_tally *tally) {
    /* A writer that is still in its entry has most likely lost its core, so leave it ours. */
    unsigned writing = atomic_load(&ledger->writing);
    while (writing % 2 == 1 && atomic_load(&ledger->writing) == writing)
        clock_sleep(20 * NS_PER_US);

    struct driver_tally *page = &ledger->pages[closed_epoch % 2];
    move_count(&tally->operations, &page->operations);
    move_count(&tally->absent, &page->absent);
    move_count(&tally->misses, &page->misses);
    move_count(&tally->errors, &page->errors);
    move_count(&tally->read_bytes, &page->read_bytes);
    move_count(&tally->written_bytes, &page->written_bytes);
    for (int kind = 0; kind < OPERATION_KINDS; kind++) {
        move_histogram(&tally->latency[kind], &page->latency[kind]);
        move_histogram(&tally->intended[kind], &page->intended[kind]);
    }
}
