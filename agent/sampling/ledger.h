/* The samples that wait to be fetched, and the rules that every series obeys: its times rise, and
 * a gap stands wherever a counter fell, reports stopped, or samples were lost. */
#pragma once

#include "agent/sampling/sampler.h"

struct ledger;

struct ledger *ledger_create(size_t capacity);
void ledger_destroy(struct ledger *ledger);

/* The series' next sample is due `interval_ns` after this one. */
void ledger_add(struct ledger *ledger, const struct sample *sample, int64_t interval_ns);
/* Ends with a gap each series that is long overdue, judged by the newest sample of any. */
void ledger_close_overdue(struct ledger *ledger);

/* As sampler_read. */
uint64_t ledger_read(struct ledger *ledger, uint64_t from, size_t limit,
                     void (*visit)(void *context, const struct sample *sample), void *context);
