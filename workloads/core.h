/* What a workload is made of. Only this folder includes it. */
#pragma once

#include "workloads/generators/keys.h"
#include "workloads/record.h"
#include "workloads/settings.h"
#include "workloads/workload.h"

struct workload {
    struct arena arena;
    struct settings settings;
    uint64_t load_count; /* records from settings.insert_start on */
    struct key_format keys;
    struct record_format record;
    struct chooser_config requests;
    struct lengths scan_lengths;
    double shares[OPERATION_KINDS];
    /* A unit draw means the first operation whose limit is above it. */
    double share_limits[OPERATION_KINDS];
    const char *distribution;
};

/* The record that this client's insert with that number, from 0, writes. Clients take the indices
 * after the loaded records in turn, and each knows only of its own. */
static inline uint64_t workload_insert_index(const struct workload *workload, uint64_t number) {
    const struct settings *settings = &workload->settings;
    return settings->record_count + number * settings->client_count + settings->client_index;
}
