/* Sorts samples into the sections of YCSB's results: READ, READ-FAILED, Intended-READ and so on.
 * One thread at a time may use it. */
#pragma once

#include "controller/ycsb/series.h"

struct sections;

/* `verifying` is dataintegrity with a store. The setting must outlive the sections. */
struct sections *sections_new(const struct series_setting *setting, bool verifying);
void sections_free(struct sections *sections);

void sections_add(struct sections *sections, const struct driver_sample *samples, size_t count);
void sections_add_cleanup(struct sections *sections, int64_t ended_ns, int64_t duration_ns);

/* Both go through every section even after a failure, and give the first. */
bool sections_end_interval(struct sections *sections, int64_t now_ns, struct buffer *line,
                           struct error *err);
bool sections_export(struct sections *sections, struct exporter *exporter, struct error *err);
