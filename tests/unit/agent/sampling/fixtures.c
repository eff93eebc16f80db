#include "tests/unit/agent/sampling/fixtures.h"

#include "common/file.h"
#include "tests/unit/check.h"

void tree_put(const char *root, const char *path, const char *text) {
    struct error err;
    AUTO_FREE char *file = xasprintf("%s/%s", root, path);
    AUTO_FREE char *folder = file_path_beside(file, "");
    assert_ok(file_make_folders(folder, 0755, &err), err);
    assert_ok(file_replace(file, text, strlen(text), 0644, &err), err);
}

const char *batch_summary(const struct wire_batch *batch, const char *prefix) {
    static char summary[2048];
    CLEANUP(buffer_release) struct buffer text = {0};
    AUTO_FREE char *copy = xstrdup(buffer_text(&batch->lines));
    for (char *rest = copy, *line; (line = strsep(&rest, "\n")) && *line;) {
        struct sample sample;
        int64_t interval_ns;
        assert_true(wire_parse(line, &sample, &interval_ns));
        if (!string_starts_with(sample.series, prefix))
            continue;
        buffer_printf(&text, "%s%s=", text.length ? " " : "", sample.series + strlen(prefix));
        if (isnan(sample.value))
            buffer_append_text(&text, sample.note ? "gap" : "a gap without a reason");
        else
            buffer_printf(&text, "%.13g", sample.value);
    }
    string_copy(summary, sizeof summary, buffer_text(&text));
    return summary;
}

void batch_advance(struct wire_batch *batch) {
    wire_batch_release(batch);
    batch->at_ns += batch->interval_ns;
}
