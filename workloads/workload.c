/* Checks the settings against one another, and derives from them what the threads need. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "common/file.h"
#include "common/text.h"
#include "workloads/core.h"
#include "workloads/generators/portable_math.h"

#define MOST_RECORD_BYTES (256 << 20)
#define HISTOGRAM_LIMIT_BYTES (256 << 10)
/* Zipfian draws for each one that finds a record. */
#define REDRAWS_WARNED 10
#define REDRAWS_REFUSED 1000
/* A variant of a chunk is no repeat the first time, which so costs at most 0.1 % of the chunks. */
#define RECORDS_PER_VARIANT 1000
#define MOST_VARIANTS 256

struct builder {
    struct workload *workload;
    struct settings *settings;
    const struct properties *properties;
    const struct warner *warner;
};

static const char *where(const struct builder *builder, const char *name) {
    return property_where(builder->properties, name, &builder->workload->arena);
}

/* For a clash of two settings, of which one may be a default. */
static const char *where_either(const struct builder *builder, const char *name,
                                const char *other) {
    return where(builder, properties_find(builder->properties, name) ? name : other);
}

static bool check_class(const struct builder *builder, struct error *err) {
    const struct property *class = properties_find(builder->properties, "workload");
    if (!class)
        return true;
    const char *name = property_trim(class->value, &builder->workload->arena);
    /* go-ycsb calls it "core". */
    if (strcasecmp(name, "core") == 0 || string_equal(name, "site.ycsb.workloads.CoreWorkload") ||
        string_equal(name, "com.yahoo.ycsb.workloads.CoreWorkload"))
        return true;
    return error_input(err, "%s: '%s' is not supported; use site.ycsb.workloads.CoreWorkload",
                       where(builder, "workload"), name);
}

static bool build_key_space(const struct builder *builder, struct error *err) {
    struct settings *settings = builder->settings;
    struct workload *workload = builder->workload;
    if (settings->record_count == 0) {
        settings->record_count = INT32_MAX;
        warner_warn(builder->warner, "%s: 0 or no value means %d records, as in YCSB; set it",
                    where(builder, "recordcount"), INT32_MAX);
    }
    uint64_t first = settings->insert_start, count = settings->insert_count;
    if (first >= settings->record_count || first + count > settings->record_count)
        return error_input(err,
                           "%s: the records to insert must lie within recordcount, %" PRIu64
                           "; lower insertstart or insertcount",
                           where_either(builder, "insertcount", "insertstart"),
                           settings->record_count);
    workload->load_count = count ? count : settings->record_count;
    workload->keys =
        (struct key_format){settings->insert_order == INSERT_HASHED, settings->zero_padding};
    workload->requests = (struct chooser_config){
        .kind = settings->requests,
        .first = first,
        .count = count ? count : settings->record_count - first,
        .zipfian_constant = settings->zipfian_constant,
    };
    if (settings->client_index >= settings->client_count)
        return error_input(err,
                           "%s: clients count from 0, so it must be below clientcount, %" PRIu64,
                           where(builder, "clientindex"), settings->client_count);
    return true;
}

static bool build_mix(const struct builder *builder, struct error *err) {
    const double *proportions = builder->settings->proportions;
    double total = 0, so_far = 0;
    for (int kind = 0; kind < OPERATION_KINDS; kind++)
        total += proportions[kind];
    if (total == 0)
        return error_input(err, "%s: every proportion is 0; raise one",
                           where(builder, "readproportion"));
    /* The same sum in the same order, so the last limit in use is exactly 1. */
    for (int kind = 0; kind < OPERATION_KINDS; kind++) {
        so_far += proportions[kind];
        builder->workload->shares[kind] = proportions[kind] / total;
        builder->workload->share_limits[kind] = so_far / total;
    }
    if (proportions[OPERATION_DELETE] > 0 && proportions[OPERATION_UPDATE] == 0 &&
        proportions[OPERATION_READ_MODIFY_WRITE] == 0)
        warner_warn(builder->warner,
                    "%s: with no updates to write them again, deleted records stay away and ever "
                    "more reads find nothing",
                    where(builder, "deleteproportion"));
    return true;
}

static bool build_zipfian(const struct builder *builder, struct error *err) {
    const struct settings *settings = builder->settings;
    struct chooser_config *requests = &builder->workload->requests;
    double expected =
        2 * (double)settings->operation_count * settings->proportions[OPERATION_INSERT];
    double redraws = expected / (double)(settings->record_count - requests->first);
    if (redraws > REDRAWS_WARNED) {
        error_fill(err, EXIT_BAD_INPUT, 0,
                   "%s: with insertproportion it spreads the zipfian over so many future records "
                   "that only one draw in %.0f finds one that exists; lower it",
                   where(builder, "operationcount"), redraws + 1);
        if (redraws > REDRAWS_REFUSED || expected > 0x1p62)
            return false;
        warner_warn(builder->warner, "%s", err->message);
    }
    requests->zipfian_span = requests->count + (uint64_t)expected + 1;
    builder->workload->distribution =
        arena_printf(&builder->workload->arena, "YCSB's scrambled zipfian (constant %g)",
                     settings->zipfian_constant);
    return true;
}

static bool build_hotspot(const struct builder *builder, struct error *err) {
    const struct settings *settings = builder->settings;
    struct chooser_config *requests = &builder->workload->requests;
    requests->hot_count = (uint64_t)((double)requests->count * settings->hot_data_share);
    requests->hot_share = settings->hot_operation_share;
    if (requests->hot_count > requests->count) /* a count beyond 2^53 can round up */
        requests->hot_count = requests->count;
    bool no_hot = requests->hot_count == 0 && requests->hot_share > 0;
    if (no_hot || (requests->hot_count == requests->count && requests->hot_share < 1))
        return error_input(err, "%s: none of the %" PRIu64 " records is %s; %s hotspotdatafraction",
                           where_either(builder, "hotspotdatafraction", "recordcount"),
                           requests->count, no_hot ? "hot" : "cold", no_hot ? "raise" : "lower");
    builder->workload->distribution =
        arena_printf(&builder->workload->arena, "hotspot (%g %% of operations on %g %% of records)",
                     100 * settings->hot_operation_share, 100 * settings->hot_data_share);
    return true;
}

static void build_exponential(const struct builder *builder) {
    const struct settings *settings = builder->settings;
    builder->workload->requests.mean_distance =
        (double)settings->record_count * settings->exponential_share /
        -portable_log(1 - settings->exponential_percentile / 100);
    builder->workload->distribution = arena_printf(
        &builder->workload->arena, "exponential (%g %% of draws on the newest %.3g %% of records)",
        settings->exponential_percentile, 100 * settings->exponential_share);
}

static void warn_of_partial_load(const struct builder *builder) {
    const struct chooser_config *requests = &builder->workload->requests;
    bool from_newest = requests->kind == CHOOSER_LATEST || requests->kind == CHOOSER_EXPONENTIAL;
    bool gap_after =
        requests->first + builder->workload->load_count < builder->settings->record_count;
    if ((from_newest && requests->first > 0) ||
        (gap_after && (from_newest || requests->kind == CHOOSER_ZIPFIAN)))
        warner_warn(
            builder->warner,
            "%s: a load writes only some of the records, and this requestdistribution "
            "also asks for others, which will be misses; remove insertstart and insertcount",
            where_either(builder, "insertcount", "insertstart"));
}

static bool build_requests(const struct builder *builder, struct error *err) {
    warn_of_partial_load(builder);
    switch (builder->workload->requests.kind) {
    case CHOOSER_ZIPFIAN:
        return build_zipfian(builder, err);
    case CHOOSER_HOTSPOT:
        return build_hotspot(builder, err);
    case CHOOSER_EXPONENTIAL:
        build_exponential(builder);
        break;
    case CHOOSER_LATEST:
        builder->workload->distribution = arena_printf(
            &builder->workload->arena, "latest (zipfian from the newest record back, constant %g)",
            builder->settings->zipfian_constant);
        break;
    case CHOOSER_TRUE_ZIPFIAN:
        builder->workload->distribution =
            arena_printf(&builder->workload->arena, "true zipfian (constant %g)",
                         builder->settings->zipfian_constant);
        break;
    case CHOOSER_UNIFORM:
        builder->workload->distribution = "uniform";
        break;
    case CHOOSER_SEQUENTIAL:
        builder->workload->distribution = "sequential";
        break;
    }
    return true;
}

static bool build_scans(const struct builder *builder, struct error *err) {
    const struct settings *settings = builder->settings;
    if (settings->min_scan_length > settings->max_scan_length)
        return error_input(err, "%s: it is above maxscanlength, %" PRIu64 "; lower it",
                           where(builder, "minscanlength"), settings->max_scan_length);
    builder->workload->scan_lengths =
        lengths_make(settings->scan_lengths, settings->min_scan_length, settings->max_scan_length);
    return true;
}

static bool build_field_lengths(const struct builder *builder, struct lengths *lengths,
                                struct error *err) {
    const struct settings *settings = builder->settings;
    if (settings->field_lengths == LENGTHS_HISTOGRAM) {
        const struct property *text = properties_find(builder->properties, SETTINGS_HISTOGRAM_TEXT);
        if (!text)
            return error_input(err, "%s: the text of %s did not come with the properties",
                               where(builder, "fieldlengthdistribution"), settings->histogram_path);
        return lengths_parse_histogram(lengths, text->value, text->origin,
                                       &builder->workload->arena, err);
    }
    if (settings->field_lengths != LENGTHS_CONSTANT &&
        settings->min_field_length > settings->field_length)
        return error_input(err, "%s: minfieldlength is above fieldlength; lower it",
                           where_either(builder, "minfieldlength", "fieldlength"));
    *lengths =
        lengths_make(settings->field_lengths, settings->min_field_length, settings->field_length);
    return true;
}

static bool check_style(const struct builder *builder, struct error *err) {
    const struct settings *settings = builder->settings;
    bool chunked = settings->duplicate_chunk_share > 0, padded = !isnan(settings->compressibility);
    if (settings->data_integrity && (chunked || padded))
        return error_input(err,
                           "%s: dataintegrity decides every byte of a value; remove one of them",
                           where(builder, chunked ? "duplicatechunks" : "compressibility"));
    if (!chunked)
        return true;
    if (settings->field_lengths != LENGTHS_CONSTANT ||
        settings->field_length < VALUES_LEAST_CHUNK_BYTES)
        return error_input(err, "%s: it needs a constant fieldlength of at least %d",
                           where(builder, "duplicatechunks"), VALUES_LEAST_CHUNK_BYTES);
    if ((1 - settings->compressibility) * (double)settings->chunk_bytes < VALUES_LEAST_CHUNK_BYTES)
        return error_input(err,
                           "%s: it leaves a chunk under %d random bytes, too few to keep chunks "
                           "apart; lower it or raise chunksize",
                           where(builder, "compressibility"), VALUES_LEAST_CHUNK_BYTES);
    return true;
}

static struct value_style make_style(const struct settings *settings) {
    uint64_t variants = settings->record_count / RECORDS_PER_VARIANT;
    return (struct value_style){
        .checkable = settings->data_integrity,
        .compressibility = settings->compressibility,
        .duplicate_share = settings->duplicate_chunk_share,
        .chunk_bytes = settings->chunk_bytes,
        .variants = (uint64_t)fmax(1, fmin((double)variants, MOST_VARIANTS)),
    };
}

static bool build_record(const struct builder *builder, struct error *err) {
    const struct settings *settings = builder->settings;
    if (settings->data_integrity && settings->field_lengths != LENGTHS_CONSTANT)
        return error_input(err, "%s: it needs fieldlengthdistribution=constant",
                           where(builder, "dataintegrity"));
    for (const char *at = settings->field_prefix; *at; at++)
        if (*at & 0x80)
            return error_input(err, "%s: use ASCII only", where(builder, "fieldnameprefix"));
    struct lengths lengths;
    if (!check_style(builder, err) || !build_field_lengths(builder, &lengths, err))
        return false;
    if (lengths.most > MOST_RECORD_BYTES / settings->field_count)
        return error_input(err, "%s: a record could pass %d MiB; use fewer or shorter fields",
                           where_either(builder, "fieldlength", "fieldlengthdistribution"),
                           MOST_RECORD_BYTES >> 20);
    builder->workload->record =
        record_format_make(settings->field_prefix, settings->field_count, lengths,
                           make_style(settings), &builder->workload->arena);
    /* The fields that an update kept would all be repeats. */
    builder->settings->write_all_fields |= settings->duplicate_chunk_share > 0;
    return true;
}

bool workload_attach_files(struct properties *properties, const char *beside, struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct settings settings;
    if (!settings_read(&settings, properties, &arena, err))
        return false;
    if (settings.field_lengths != LENGTHS_HISTOGRAM ||
        properties_find(properties, SETTINGS_HISTOGRAM_TEXT))
        return true;
    AUTO_FREE char *path = beside ? file_path_beside(beside, settings.histogram_path)
                                  : xstrdup(settings.histogram_path);
    AUTO_FREE char *text = text_read_file(path, HISTOGRAM_LIMIT_BYTES, err);
    if (!text)
        return error_context(err, "%s", property_where(properties, "fieldlengthhistogram", &arena));
    properties_set(properties, SETTINGS_HISTOGRAM_TEXT, text, path);
    return true;
}

struct workload *workload_new(const struct properties *properties, const struct warner *warner,
                              struct error *err) {
    struct workload *workload = xcalloc(1, sizeof *workload);
    const struct builder builder = {workload, &workload->settings, properties, warner};
    settings_warn_of_unused(properties, warner);
    if (check_class(&builder, err) &&
        settings_read(&workload->settings, properties, &workload->arena, err) &&
        build_key_space(&builder, err) && build_mix(&builder, err) &&
        build_requests(&builder, err) && build_scans(&builder, err) && build_record(&builder, err))
        return workload;
    workload_free(workload);
    return NULL;
}

void workload_free(struct workload *workload) {
    if (!workload)
        return;
    arena_release(&workload->arena);
    free(workload);
}

struct workload_summary workload_summarize(const struct workload *workload) {
    const struct record_format *record = &workload->record;
    const double *shares = workload->shares;
    double key_bytes =
        key_mean_bytes(&workload->keys, workload->settings.insert_start, workload->load_count);
    return (struct workload_summary){
        .table = workload->settings.table,
        .distribution = workload->distribution,
        .records = workload->load_count,
        .record_bytes = key_bytes + (double)record->fixed_bytes +
                        (double)record->field_count * lengths_mean(&record->lengths),
        .write_share = shares[OPERATION_UPDATE] + shares[OPERATION_INSERT] +
                       shares[OPERATION_READ_MODIFY_WRITE],
        .insert_share = shares[OPERATION_INSERT],
        .delete_share = shares[OPERATION_DELETE],
        .checks_data = workload->settings.data_integrity,
        .scan_share = shares[OPERATION_SCAN],
        .arrivals = workload->settings.arrivals == ARRIVALS_POISSON ? "Poisson" : "fixed",
    };
}
