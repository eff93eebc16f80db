/* Reads and updates ask for the fields that they need and no others, and every field that is read
 * is checked. */
#include <math.h>

#include "common/clock.h"
#include "workloads/layout.h"
#include "workloads/outcome.h"

struct reading {
    struct worker *worker;
    struct slice key;
    size_t fields;
    bool timed; /* the checks count as YCSB's VERIFY */
    bool wrong;
    struct error reason;
};

static bool is_field_name(const struct settings *settings, struct slice name) {
    size_t at = strlen(settings->field_prefix);
    if (name.length <= at || memcmp(name.data, settings->field_prefix, at) != 0)
        return false;
    uint64_t number = 0;
    for (; at < name.length && number < settings->field_count; at++) {
        if (name.data[at] < '0' || name.data[at] > '9')
            return false;
        number = number * 10 + (uint64_t)(name.data[at] - '0');
    }
    return number < settings->field_count;
}

static void check_field(void *context, struct slice name, struct slice data) {
    struct reading *reading = context;
    struct worker *worker = reading->worker;
    worker->entry.read_bytes += name.length + data.length;
    reading->fields++;
    if (reading->wrong)
        return;
    int64_t began_ns = reading->timed ? clock_now_ns() : 0;
    if (!is_field_name(&worker->workload->settings, name)) {
        error_set(&reading->reason, "it has a field that the workload does not write");
        reading->wrong = true;
    } else if (!record_check_data(&worker->workload->record, reading->key, name, data,
                                  worker->record_room, &reading->reason)) {
        error_prepend(&reading->reason, "%.*s", (int)name.length, name.data);
        reading->wrong = true;
    }
    if (reading->timed)
        worker->entry.verify_ns = (uint32_t)fmin(
            worker->entry.verify_ns + (double)(clock_now_ns() - began_ns), UINT32_MAX);
}

/* The fields that a read asks for by name go into `worker->field_names`; none means all. */
static size_t choose_names(struct worker *worker, bool all_by_name) {
    const struct record_format *format = &worker->workload->record;
    if (!worker->workload->settings.read_all_fields) {
        size_t place = random_below(&worker->contents, format->field_count);
        worker->field_names[0] = record_field_name(format, place);
        return 1;
    }
    for (size_t i = 0; all_by_name && i < format->field_count; i++)
        worker->field_names[i] = record_field_name(format, i);
    return all_by_name ? format->field_count : 0;
}

static enum store_status read_record(struct worker *worker, struct slice key, size_t names,
                                     bool timed) {
    struct reading reading = {.worker = worker, .key = key, .timed = timed};
    size_t expected = names ? names : worker->workload->record.field_count;
    enum store_status status =
        store_read_fields(worker->session, key, worker->field_names, names, check_field, &reading);
    if (status == STORE_FAILED)
        outcome_note_failure(worker);
    if (status != STORE_OK)
        return status;
    worker->entry.read_bytes += key.length;
    if (!reading.wrong && reading.fields != expected)
        error_set(&reading.reason, "it has %zu of its %zu fields", reading.fields, expected);
    if (reading.wrong || reading.fields != expected)
        outcome_note_wrong(worker, key, reading.reason.message);
    return STORE_OK;
}

/* As in YCSB, only a plain read asks for all the fields by name. */
static bool fields_read(struct worker *worker) {
    const struct settings *settings = &worker->workload->settings;
    bool by_name = worker->entry.operation == OPERATION_READ &&
                   (settings->data_integrity || settings->read_fields_by_name);
    bool timed = settings->data_integrity && worker->crew->config.hooks.observe;
    if (read_record(worker, worker->key, choose_names(worker, by_name), timed) == STORE_NOT_FOUND)
        outcome_note_miss(worker);
    return worker->entry.outcome == OUTCOME_DONE;
}

/* Makes a whole record, and lists its fields in `worker->field_values`. */
static size_t make_all_fields(struct worker *worker, struct random *random) {
    const struct record_format *format = &worker->workload->record;
    record_split(format, record_build(format, worker->key, random, worker->record_room),
                 worker->field_values);
    return format->field_count;
}

static size_t make_one_field(struct worker *worker) {
    const struct record_format *format = &worker->workload->record;
    size_t place = random_below(&worker->contents, format->field_count);
    worker->field_values[0] =
        (struct store_field){.name = record_field_name(format, place),
                             .data = record_make_data(format, place, worker->key, &worker->contents,
                                                      worker->record_room)};
    return 1;
}

static void count_written(struct worker *worker, size_t count) {
    worker->entry.written_bytes += worker->key.length;
    for (const struct store_field *field = worker->field_values; count--; field++)
        worker->entry.written_bytes += field->name.length + field->data.length;
}

static bool fields_insert(struct worker *worker, struct random *random) {
    size_t count = make_all_fields(worker, random);
    if (store_insert_fields(worker->session, worker->key, worker->field_values, count) != STORE_OK)
        return false;
    count_written(worker, count);
    return true;
}

/* An update cannot know that its record was deleted, and one field would bring back a part of it.
 * So in a workload that deletes, an update writes the record anew. */
static void fields_update(struct worker *worker) {
    if (worker_deletes_records(worker)) {
        if (!fields_insert(worker, &worker->contents))
            outcome_note_failure(worker);
        return;
    }
    size_t count = worker->workload->settings.write_all_fields
                       ? make_all_fields(worker, &worker->contents)
                       : make_one_field(worker);
    enum store_status status =
        store_update_fields(worker->session, worker->key, worker->field_values, count);
    if (status == STORE_OK)
        count_written(worker, count);
    else if (status == STORE_NOT_FOUND)
        outcome_note_miss(worker);
    else
        outcome_note_failure(worker);
}

static void fields_scan(struct worker *worker, size_t limit) {
    const struct slice *keys;
    size_t count, names = choose_names(worker, false);
    enum store_status listed = store_list_keys(worker->session, worker->key, limit, &keys, &count);
    if (listed == STORE_FAILED) {
        outcome_note_failure(worker);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        enum store_status status = read_record(worker, keys[i], names, false);
        if (status == STORE_FAILED)
            return;
        if (status == STORE_NOT_FOUND && !worker_deletes_records(worker))
            outcome_note_fault(worker, OUTCOME_MISS, keys[i],
                               "the index lists the record, but it is gone; was it evicted?");
        worker->entry.scanned_records += status == STORE_OK;
    }
    bool may_start_later = worker_deletes_records(worker) && count > 0;
    if (listed == STORE_NOT_FOUND && !may_start_later && worker->entry.outcome == OUTCOME_DONE)
        outcome_note_miss(worker);
}

const struct layout layout_fields = {
    .read = fields_read, .update = fields_update, .insert = fields_insert, .scan = fields_scan};
