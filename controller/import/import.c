#include "controller/import/import.h"

#include <stdlib.h>

#include "common/file.h"
#include "common/interrupt.h"
#include "controller/analysis/put.h"
#include "controller/import/model.h"
#include "controller/output.h"

void import_note(struct import *import, const char *text) {
    *ARRAY_PUSH(import->notes, import->note_count) = arena_printf(&import->arena, "%s", text);
}

/* The report may be published, so its sentences leave out the folder that the table was in. */
static char *without_folder(const struct import *import, const char *message) {
    AUTO_FREE char *folder = file_path_beside(import->path, "");
    char *text = xstrdup(message);
    size_t length = strlen(folder);
    for (char *at = text; length > 1 && (at = strstr(at, folder));) {
        if (at == text || at[-1] == ' ')
            memmove(at, at + length, strlen(at + length) + 1);
        else
            at++;
    }
    return text;
}

static void warn_and_note(void *context, const char *message) {
    AUTO_FREE char *note = without_folder(context, message);
    log_warning("%s", message);
    import_note(context, note);
}

void import_reason(struct import *import, struct point *point, const char *format, ...) {
    va_list args;
    va_start(args, format);
    AUTO_FREE char *message = xvasprintf(format, args);
    va_end(args);
    AUTO_FREE char *reason = without_folder(import, message);
    const struct sweep *sweep = &import->sweeps[point->rows->sweep];
    point->reasons = point->reasons ? point->reasons : json_array();
    say(point->reasons, "%s", reason);
    log_warning("%s", message);
    /* The report gives only the best point's reasons by itself. */
    if (point < sweep->best || point >= sweep->best + sweep->best_repeats)
        import_note(import, reason);
}

void import_point_note(struct point *point, const char *format, ...) {
    va_list args;
    va_start(args, format);
    AUTO_FREE char *note = xvasprintf(format, args);
    va_end(args);
    point->notes = point->notes ? point->notes : json_array();
    say(point->notes, "%s", note);
}

static void release(struct import *import) {
    for (size_t i = 0; i < import->point_count; i++) {
        json_decref(import->points[i].reasons);
        json_decref(import->points[i].notes);
    }
    arena_release(&import->arena);
    free(import->others);
    free(import->sweeps);
    free(import->power_logs);
    free(import->notes);
}

bool import_run(const char *table_path, const char *dir, const struct import_options *options,
                struct error *err) {
    CLEANUP(release) struct import import = {.path = table_path, .options = options};
    import.warner = (struct warner){warn_and_note, &import};
    if (!import_read_rows(&import, err) || !import_group(&import, err) ||
        !import_check_other_columns(&import, err) || !import_find_figures(&import, err) ||
        !import_measure_power(&import, err) || !output_check_report(dir, err))
        return false;
    import_check_logs(&import);
    import_settle(&import);
    for (size_t i = 0; i < import.row_count; i++) {
        if (import.rows[i].log_path) {
            import_note(&import, "WOPS from YCSB logs is their [OVERALL] throughput, whose time "
                                 "includes opening and closing the store.");
            break;
        }
    }
    interrupt_catch();
    return import_write(&import, dir, err);
}
