/* YCSB's status lines, and its figures about the client's own process. */
#pragma once

#include "controller/ycsb/collector.h"

struct extremes {
    double least, most;
};

struct status_clock {
    const struct client *client;
    uint64_t planned; /* operations; 0 if there is no limit */
    int64_t start_ns;
    int64_t last_ns; /* of the last line */
    uint64_t last_done;
    bool tracked; /* the rest is known */
    struct extremes memory_mib, threads, load;
};

/* Prints a line that ends in `summary`, which is the sections' part. */
void status_print(struct status_clock *status, const struct totals *totals, int64_t now_ns,
                  const char *summary);
/* Adds what measurement.trackjvm has seen. */
void status_export(const struct status_clock *status, struct exporter *exporter);
