/* The latencies of one section of the results, kept in one of YCSB's measurement types. */
#pragma once

#include "controller/ycsb/exporter.h"

/* What all series share. */
struct series_setting {
    const struct client *client;
    int64_t start_ns;
    int64_t wall_start_ns;
};

/* A kind's own struct begins with this. */
struct series {
    const struct series_kind *kind;
    const struct series_setting *setting;
    char name[64];
};

struct series_kind {
    size_t size; /* of its struct, which starts zeroed */
    void (*add)(struct series *series, int64_t ended_ns, uint64_t latency_us);
    /* Ends an interval, and appends its part of a status line. */
    bool (*end_interval)(struct series *series, int64_t now_ns, struct buffer *line,
                         struct error *err);
    /* The figures before the Return= lines, and those after them, which may be NULL. Both come
     * after the last interval has ended. */
    bool (*export_figures)(struct series *series, struct exporter *exporter, struct error *err);
    void (*export_details)(const struct series *series, struct exporter *exporter);
    void (*release)(struct series *series);
};

extern const struct series_kind series_hdr, series_buckets, series_over_time, series_raw;

/* Writes to the end of a file, or with `replace` over it. NULL is standard output. */
bool series_write_file(const char *path, bool replace, const struct buffer *text,
                       struct error *err);
