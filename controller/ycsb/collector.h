/* Brings the samples of all load threads to one set of sections.
 *
 * Each thread fills a tray of its own and publishes how far it has got. The lock is taken once for
 * a full tray, or by the reporting thread, which can so empty the tray of a thread that is blocked
 * in the store. Memory grows with threads by a tray each, not by a histogram for every section. */
#pragma once

#include "controller/ycsb/sections.h"

struct totals {
    uint64_t outcomes[OUTCOMES];
    uint64_t finished; /* their sum */
    int64_t last_end_ns;
    int64_t last_due_ns;
    int64_t backlog_ns; /* how late the operation that was due last began */
};

struct collector;

struct collector *collector_new(struct sections *sections, unsigned threads);
void collector_free(struct collector *collector);

/* The driver's `observe` hook. */
bool collector_observe(void *context, unsigned thread, const struct driver_sample *sample);

/* Empties every tray. The sections are the caller's until collector_unlock. */
struct totals collector_lock(struct collector *collector);
void collector_unlock(struct collector *collector);
