/* The core workload's properties, each parsed and within its own bounds. */
#pragma once

#include <stdint.h>

#include "common/log.h"
#include "common/memory.h"
#include "workloads/generators/chooser.h"
#include "workloads/generators/lengths.h"
#include "workloads/operation.h"
#include "workloads/property_table.h"

/* The property in which workload_attach_files puts the histogram file's text. */
#define SETTINGS_HISTOGRAM_TEXT "fieldlengthhistogram.text"

enum insert_order { INSERT_HASHED, INSERT_ORDERED };
enum arrivals { ARRIVALS_FIXED, ARRIVALS_POISSON };

struct settings {
    const char *table;
    uint64_t record_count;
    uint64_t operation_count;
    uint64_t insert_start;
    uint64_t insert_count; /* 0 if it was not set */
    unsigned insert_order; /* enum insert_order */
    uint64_t zero_padding;

    uint64_t field_count;
    const char *field_prefix;
    unsigned field_lengths; /* enum lengths_kind */
    uint64_t field_length;
    uint64_t min_field_length;
    const char *histogram_path;
    bool read_all_fields; /* these two change nothing for a store that keeps a record whole */
    bool read_fields_by_name;
    bool write_all_fields;
    bool data_integrity;
    double compressibility; /* NAN if it was not set */
    double duplicate_chunk_share;
    uint64_t chunk_bytes;

    double proportions[OPERATION_KINDS];
    unsigned requests; /* enum chooser_kind */
    double zipfian_constant;
    double hot_data_share;
    double hot_operation_share;
    double exponential_percentile;
    double exponential_share;
    unsigned scan_lengths; /* enum lengths_kind */
    uint64_t min_scan_length;
    uint64_t max_scan_length;

    uint64_t load_retries;
    double load_retry_interval_s;
    bool load_keeps_going;

    uint64_t client_count;
    uint64_t client_index;
    unsigned arrivals; /* enum arrivals */
};

extern const struct property_row settings_rows[];

/* The strings go into `arena`. */
bool settings_read(struct settings *settings, const struct properties *properties,
                   struct arena *arena, struct error *err);
/* Warns of each property that is unknown, or that asks for something that will not happen. */
void settings_warn_of_unused(const struct properties *properties, const struct warner *warner);
