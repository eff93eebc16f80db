/* What was done inside points' windows: counters, latencies and device traffic. */
#pragma once

#include "controller/analysis/model.h"

/* Adds up `points`. `latency` gets their merged percentiles, and belongs to the analysis. */
struct work work_measure(struct analysis *analysis, const struct point *const *points, size_t count,
                         json_t **latency);

/* The block device beneath one of a point's media, or NULL. */
const char *work_device(const struct point *point, unsigned medium);
/* Whether an earlier medium of the point is on the same device. */
bool work_device_repeats(const struct point *point, unsigned medium);
/* A medium of the point whose files are kept in memory, or NULL. */
const struct medium_record *work_memory_medium(const struct point *point);

double work_cache_share(const struct work *work);
double work_memtable_share(const struct work *work);
/* Time inside the store that was spent waiting on the medium. */
double work_medium_wait_s(const struct work *work);

/* Puts cache_share, memtable_share, latency, amplification, engine and background. */
void work_put(json_t *object, const struct work *work, const json_t *latency);
/* Of a function's input; NULL for any other workload. */
json_t *work_data_rate(const struct work *work, double cost);
/* Front-end against back-end traffic. */
json_t *work_traffic(const struct work *work);
