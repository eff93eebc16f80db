/* YCSB's core workload, checked and ready for the driver. It never changes once made. */
#pragma once

#include <stdint.h>

#include "common/error.h"
#include "common/log.h"
#include "workloads/properties.h"

struct workload;

struct workload_summary {
    const char *table;
    const char *distribution; /* in words, for the report */
    uint64_t records;         /* that a load writes */
    double record_bytes;      /* the mean of key and value together */
    double write_share;       /* of operations, those that put a record */
    double insert_share;
    double delete_share;
    double scan_share;
    bool checks_data;     /* dataintegrity */
    const char *arrivals; /* of an open loop: "fixed" or "Poisson" */
};

/* Reads the file that `fieldlengthhistogram` names, if the workload uses it, into a property of its
 * own. The path is relative to the file `beside`, or with NULL to the working folder. Call it where
 * the user's files are: workload_new opens none, so an agent may be given anyone's properties. */
bool workload_attach_files(struct properties *properties, const char *beside, struct error *err);

/* A bad value is an input error that names its origin; an unknown name is a warning. */
struct workload *workload_new(const struct properties *properties, const struct warner *warner,
                              struct error *err);
void workload_free(struct workload *workload);
struct workload_summary workload_summarize(const struct workload *workload);

static inline bool workload_writes(const struct workload_summary *summary) {
    return summary->write_share + summary->delete_share > 0;
}

/* Of a workload that writes. */
static inline double workload_reads_per_write(const struct workload_summary *summary) {
    return 1 / (summary->write_share + summary->delete_share) - 1;
}
