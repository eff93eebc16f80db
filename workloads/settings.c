#include "workloads/settings.h"

#include <math.h>

#include "workloads/generators/values.h"

#define MOST_LENGTH 2147483647

/* Each in the order of its enum. */
static const char *const insert_orders[] = {"hashed", "ordered", NULL};
static const char *const field_lengths[] = {"uniform", "zipfian", "constant", "histogram", NULL};
static const char *const scan_lengths[] = {"uniform", "zipfian", NULL};
static const char *const requests[] = {"uniform",     "zipfian",    "latest",      "hotspot",
                                       "exponential", "sequential", "truezipfian", NULL};
static const char *const arrivals[] = {"fixed", "poisson", NULL};

#define AT(field) offsetof(struct settings, field)
#define TEXT(field, least, most) PROPERTY_TEXT(AT(field), least, most)
#define WHOLE(field, least, most) PROPERTY_WHOLE(AT(field), least, most)
#define REAL(field, least, most) PROPERTY_REAL(AT(field), least, most)
#define FLAG(field) PROPERTY_FLAG(AT(field))
#define WORD(field, words) PROPERTY_WORD(AT(field), words)
#define PROPORTION(operation) REAL(proportions[operation], 0, 1e9)

const struct property_row settings_rows[] = {
    {"table", "usertable", TEXT(table, 1, 255)},
    {"recordcount", "0", WHOLE(record_count, 0, PROPERTY_MOST_COUNT)},
    {"operationcount", "0", WHOLE(operation_count, 0, PROPERTY_MOST_COUNT)},
    {"insertstart", "0", WHOLE(insert_start, 0, PROPERTY_MOST_COUNT)},
    {"insertcount", NULL, WHOLE(insert_count, 1, PROPERTY_MOST_COUNT)},
    {"insertorder", "hashed", WORD(insert_order, insert_orders)},
    {"zeropadding", "1", WHOLE(zero_padding, 0, 65535)},
    {"fieldcount", "10", WHOLE(field_count, 1, 65535)},
    {"fieldnameprefix", "field", TEXT(field_prefix, 0, 255)},
    {"fieldlengthdistribution", "constant", WORD(field_lengths, field_lengths)},
    {"fieldlength", "100", WHOLE(field_length, 0, MOST_LENGTH)},
    {"minfieldlength", "1", WHOLE(min_field_length, 0, MOST_LENGTH)},
    {"fieldlengthhistogram", "hist.txt", TEXT(histogram_path, 1, 4095)},
    {"readallfields", "true", FLAG(read_all_fields)},
    {"readallfieldsbyname", "false", FLAG(read_fields_by_name)},
    {"writeallfields", "false", FLAG(write_all_fields)},
    {"dataintegrity", "false", FLAG(data_integrity)},
    {"readproportion", "0.95", PROPORTION(OPERATION_READ)},
    {"updateproportion", "0.05", PROPORTION(OPERATION_UPDATE)},
    {"insertproportion", "0.0", PROPORTION(OPERATION_INSERT)},
    {"scanproportion", "0.0", PROPORTION(OPERATION_SCAN)},
    {"readmodifywriteproportion", "0.0", PROPORTION(OPERATION_READ_MODIFY_WRITE)},
    {"requestdistribution", "uniform", WORD(requests, requests)},
    {"hotspotdatafraction", "0.2", REAL(hot_data_share, 0, 1)},
    {"hotspotopnfraction", "0.8", REAL(hot_operation_share, 0, 1)},
    {"exponential.percentile", "95", REAL(exponential_percentile, 1, 99.9999)},
    {"exponential.frac", "0.8571428571", REAL(exponential_share, 1e-12, 1)},
    {"scanlengthdistribution", "uniform", WORD(scan_lengths, scan_lengths)},
    {"minscanlength", "1", WHOLE(min_scan_length, 1, MOST_LENGTH)},
    {"maxscanlength", "1000", WHOLE(max_scan_length, 1, MOST_LENGTH)},
    {"core_workload_insertion_retry_limit", "0", WHOLE(load_retries, 0, PROPERTY_MOST_COUNT)},
    {"core_workload_insertion_retry_interval", "3", REAL(load_retry_interval_s, 0, 86400)},
    {"core_workload_insertion_keep_going_on_error", "false", FLAG(load_keeps_going)},
    /* YCSB has none of these. */
    {"deleteproportion", "0.0", PROPORTION(OPERATION_DELETE)},
    {"zipfianconstant", "0.99", REAL(zipfian_constant, 0.01, 10)},
    {"compressibility", NULL, REAL(compressibility, 0, 1)},
    {"duplicatechunks", "0.0", REAL(duplicate_chunk_share, 0, 1)},
    {"chunksize", "128", WHOLE(chunk_bytes, VALUES_LEAST_CHUNK_BYTES, MOST_LENGTH)},
    {"clientcount", "1", WHOLE(client_count, 1, 65535)},
    {"clientindex", "0", WHOLE(client_index, 0, 65534)},
    {"arrivals", "fixed", WORD(arrivals, arrivals)},
    {0},
};

bool settings_read(struct settings *settings, const struct properties *properties,
                   struct arena *arena, struct error *err) {
    *settings = (struct settings){.compressibility = NAN};
    return property_table_read(settings_rows, properties, settings, arena, err);
}
