/* The operations of a driver that has no store. Each makes its key; fields and their data are made
 * only for a listener, as YCSB makes them only for a binding that reads them. */
#include "common/clock.h"
#include "workloads/worker.h"

static void name_field(struct worker *worker, size_t place, const char *ending) {
    struct slice name = record_field_name(&worker->workload->record, place);
    buffer_append(&worker->fields, name.data, name.length);
    buffer_append_text(&worker->fields, ending);
}

static void list_read_fields(struct worker *worker, bool all_by_name) {
    const struct settings *settings = &worker->workload->settings;
    if (!settings->read_all_fields)
        name_field(worker, random_below(&worker->contents, settings->field_count), " ");
    for (size_t i = 0; settings->read_all_fields && all_by_name && i < settings->field_count; i++)
        name_field(worker, i, " ");
}

static void list_written_fields(struct worker *worker, bool all, struct random *random) {
    const struct record_format *format = &worker->workload->record;
    size_t first = all ? 0 : random_below(random, format->field_count);
    for (size_t i = first; i < (all ? format->field_count : first + 1); i++) {
        struct slice data = record_make_data(format, i, worker->key, random, worker->record_room);
        name_field(worker, i, "=");
        buffer_append(&worker->fields, data.data, data.length);
        buffer_append_text(&worker->fields, " ");
    }
}

static void tell(struct worker *worker, enum operation operation, uint64_t scan_length) {
    const struct driver_hooks *hooks = &worker->crew->config.hooks;
    struct driver_request request = {
        operation, worker->key, scan_length, {buffer_text(&worker->fields), worker->fields.length}};
    hooks->listen(hooks->listener, worker->number, &request);
    worker->fields.length = 0;
}

static void tell_listener(struct worker *worker, enum operation operation, uint64_t scan_length) {
    const struct settings *settings = &worker->workload->settings;
    bool by_name = settings->data_integrity || settings->read_fields_by_name;
    if (operation == OPERATION_READ || operation == OPERATION_SCAN)
        list_read_fields(worker, by_name && worker->entry.operation == OPERATION_READ);
    else if (operation != OPERATION_DELETE)
        list_written_fields(worker, operation == OPERATION_INSERT || settings->write_all_fields,
                            &worker->contents);
    tell(worker, operation, scan_length);
}

void storeless_run(struct worker *worker) {
    struct crew *crew = worker->crew;
    enum operation operation = worker->entry.operation;
    uint64_t scan_length = 0;
    if (operation == OPERATION_INSERT)
        worker_use_run_key(worker, insert_window_claim(&crew->inserts, worker->number));
    else
        worker_choose_key(worker);
    if (operation == OPERATION_SCAN)
        scan_length = lengths_draw(&worker->workload->scan_lengths, &worker->choices);
    if (operation == OPERATION_READ_MODIFY_WRITE) {
        if (crew->config.hooks.listen)
            tell_listener(worker, OPERATION_READ, 0);
        worker->entry.read_ended_ns = clock_now_ns();
        operation = OPERATION_UPDATE;
    }
    if (crew->config.hooks.listen)
        tell_listener(worker, operation, scan_length);
    if (operation == OPERATION_INSERT)
        insert_window_finish(&crew->inserts, worker->number);
}

void storeless_load(struct worker *worker, uint64_t index) {
    worker_use_key(worker, index);
    if (!worker->crew->config.hooks.listen)
        return;
    struct random random = worker_load_stream(worker, index);
    list_written_fields(worker, true, &random);
    tell(worker, OPERATION_INSERT, 0);
}
