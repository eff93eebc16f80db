#include "controller/ycsb/collector.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#define TRAY_SAMPLES 128

struct tray {
    atomic_uint filled;
    unsigned taken; /* under the lock */
    struct driver_sample samples[TRAY_SAMPLES];
};

struct collector {
    struct tray *trays;
    unsigned threads;
    char keep_apart[128]; /* what every sample reads, from what the lock's holder writes */
    pthread_mutex_t lock;
    struct sections *sections;
    struct totals totals;
};

struct collector *collector_new(struct sections *sections, unsigned threads) {
    struct collector *collector = xcalloc(1, sizeof *collector);
    collector->trays = xcalloc(threads, sizeof *collector->trays);
    collector->threads = threads;
    collector->sections = sections;
    pthread_mutex_init(&collector->lock, NULL);
    return collector;
}

void collector_free(struct collector *collector) {
    pthread_mutex_destroy(&collector->lock);
    free(collector->trays);
    free(collector);
}

static void empty_tray(struct collector *collector, struct tray *tray) {
    struct totals *totals = &collector->totals;
    unsigned filled = atomic_load_explicit(&tray->filled, memory_order_acquire);
    if (filled == tray->taken)
        return;
    sections_add(collector->sections, tray->samples + tray->taken, filled - tray->taken);
    totals->finished += filled - tray->taken;
    for (; tray->taken < filled; tray->taken++)
        totals->outcomes[tray->samples[tray->taken].outcome]++;
    const struct driver_sample *last = &tray->samples[filled - 1];
    if (last->ended_ns > totals->last_end_ns)
        totals->last_end_ns = last->ended_ns;
    if (last->due_ns > totals->last_due_ns) {
        totals->last_due_ns = last->due_ns;
        totals->backlog_ns = last->began_ns - last->due_ns;
    }
}

bool collector_observe(void *context, unsigned thread, const struct driver_sample *sample) {
    struct collector *collector = context;
    struct tray *tray = &collector->trays[thread];
    unsigned filled = atomic_load_explicit(&tray->filled, memory_order_relaxed);
    tray->samples[filled++] = *sample;
    atomic_store_explicit(&tray->filled, filled, memory_order_release);
    if (filled < TRAY_SAMPLES)
        return false;
    pthread_mutex_lock(&collector->lock);
    empty_tray(collector, tray);
    tray->taken = 0;
    atomic_store_explicit(&tray->filled, 0, memory_order_relaxed);
    pthread_mutex_unlock(&collector->lock);
    return true;
}

struct totals collector_lock(struct collector *collector) {
    pthread_mutex_lock(&collector->lock);
    for (unsigned i = 0; i < collector->threads; i++)
        empty_tray(collector, &collector->trays[i]);
    return collector->totals;
}

void collector_unlock(struct collector *collector) {
    pthread_mutex_unlock(&collector->lock);
}
