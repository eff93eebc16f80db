#include "tests/unit/workloads/support.h"

#include "tests/unit/check.h"

static void keep_warning(void *warnings, const char *message) {
    buffer_printf(warnings, "%s\n", message);
}

struct workload *try_workload(const char *stock, const char *text, struct buffer *warnings,
                              struct error *err) {
    struct properties *properties = properties_new();
    struct workload *workload = NULL;
    if ((!stock || properties_load_stock(properties, stock, err)) &&
        properties_load_text(properties, text, "test", err))
        workload = workload_new(properties, &(struct warner){keep_warning, warnings}, err);
    properties_free(properties);
    return workload;
}

struct workload *make_workload(const char *stock, const char *text) {
    CLEANUP(buffer_release) struct buffer warnings = {0};
    struct error err;
    struct workload *workload = try_workload(stock, text, &warnings, &err);
    assert_ok(workload, err);
    return workload;
}

void cleanup_workload(struct workload **workload) {
    workload_free(*workload);
}
