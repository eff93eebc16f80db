#include "workloads/settings.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "common/buffer.h"

/* Far beyond any store, and low enough that sums of counts fit in 64 bits. */
#define MOST_COUNT 1e18
#define MOST_LENGTH 2147483647

struct row;
typedef bool parser(const struct row *row, const char *text, void *field, struct error *err);

struct row {
    const char *name;
    const char *fallback; /* NULL leaves the field zero */
    size_t offset;
    parser *parse;
    double least, most;
    const char *const *words;
};

static bool parse_text(const struct row *row, const char *text, void *field, struct error *err) {
    double length = (double)strlen(text);
    if (length < row->least || length > row->most)
        return error_input(err, "give from %.0f to %.0f characters", row->least, row->most);
    *(const char **)field = text;
    return true;
}

static bool parse_whole(const struct row *row, const char *text, void *field, struct error *err) {
    const char *digits = text + (*text == '+');
    char *end;
    uint64_t value = strtoull(digits, &end, 10);
    if (!isdigit((unsigned char)*digits) || *end || value < (uint64_t)row->least ||
        value > (uint64_t)row->most)
        return error_input(err, "'%s' is not a whole number from %.0f to %.0f; write digits only",
                           text, row->least, row->most);
    *(uint64_t *)field = value;
    return true;
}

static bool parse_real(const struct row *row, const char *text, void *field, struct error *err) {
    char *end;
    double value = strtod(text, &end);
    if (end == text || *end || !(value >= row->least && value <= row->most))
        return error_input(err, "'%s' is not a number from %g to %g; write one such as %s", text,
                           row->least, row->most, row->fallback);
    *(double *)field = value;
    return true;
}

static bool parse_flag(const struct row *row, const char *text, void *field, struct error *err) {
    (void)row;
    bool value = strcasecmp(text, "true") == 0;
    if (!value && strcasecmp(text, "false") != 0)
        return error_input(err, "'%s' is not allowed; write true or false", text);
    *(bool *)field = value;
    return true;
}

static bool parse_word(const struct row *row, const char *text, void *field, struct error *err) {
    CLEANUP(buffer_release) struct buffer allowed = {0};
    for (unsigned i = 0; row->words[i]; i++) {
        if (strcasecmp(text, row->words[i]) == 0) {
            *(unsigned *)field = i;
            return true;
        }
        const char *joint = row->words[i + 1] ? ", " : " or ";
        buffer_printf(&allowed, "%s%s", i ? joint : "", row->words[i]);
    }
    return error_input(err, "'%s' is not allowed; write %s", text, buffer_text(&allowed));
}

/* Each in the order of its enum. */
static const char *const insert_orders[] = {"hashed", "ordered", NULL};
static const char *const field_lengths[] = {"uniform", "zipfian", "constant", "histogram", NULL};
static const char *const scan_lengths[] = {"uniform", "zipfian", NULL};
static const char *const requests[] = {"uniform",     "zipfian",    "latest", "hotspot",
                                       "exponential", "sequential", NULL};

#define AT(field) offsetof(struct settings, field)
#define TEXT(field, least, most) AT(field), parse_text, least, most, NULL
#define WHOLE(field, least, most) AT(field), parse_whole, least, most, NULL
#define REAL(field, least, most) AT(field), parse_real, least, most, NULL
#define FLAG(field) AT(field), parse_flag, 0, 0, NULL
#define WORD(field, words) AT(field), parse_word, 0, 0, words
#define PROPORTION(operation) REAL(proportions[operation], 0, 1e9)

static const struct row rows[] = {
    {"table", "usertable", TEXT(table, 1, 255)},
    {"recordcount", "0", WHOLE(record_count, 0, MOST_COUNT)},
    {"operationcount", "0", WHOLE(operation_count, 0, MOST_COUNT)},
    {"insertstart", "0", WHOLE(insert_start, 0, MOST_COUNT)},
    {"insertcount", NULL, WHOLE(insert_count, 1, MOST_COUNT)},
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
    {"core_workload_insertion_retry_limit", "0", WHOLE(load_retries, 0, MOST_COUNT)},
    {"core_workload_insertion_retry_interval", "3", REAL(load_retry_interval_s, 0, 86400)},
    {"core_workload_insertion_keep_going_on_error", "false", FLAG(load_keeps_going)},
};

const char *settings_name(size_t index) {
    return index < COUNT_OF(rows) ? rows[index].name : NULL;
}

const char *settings_where(const struct properties *properties, const char *name,
                           struct arena *arena) {
    const struct property *property = properties_find(properties, name);
    return property ? arena_printf(arena, "%s: %s", property->origin, name) : name;
}

const char *settings_trim(const char *value, struct arena *arena) {
    value += strspn(value, " \t");
    size_t length = strlen(value);
    while (length > 0 && isspace((unsigned char)value[length - 1]))
        length--;
    return arena_own(arena, xstrndup(value, length));
}

bool settings_read(struct settings *settings, const struct properties *properties,
                   struct arena *arena, struct error *err) {
    *settings = (struct settings){0};
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        const struct property *property = properties_find(properties, row->name);
        const char *text = property ? settings_trim(property->value, arena) : row->fallback;
        if (text && !row->parse(row, text, (char *)settings + row->offset, err))
            return error_context(err, "%s", settings_where(properties, row->name, arena));
    }
    return true;
}
