#include "agent/setup/starter.h"

#include <glob.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/units.h"

/* A drive's firmware chooses its model and serial. As a JSON string, which YAML reads too, no such
 * text can end its line or add a key. */
static const char *quoted(const char *text, struct arena *arena) {
    json_auto_t *string = json_string(text);
    return string ? arena_own(arena, json_dumps(string, JSON_ENCODE_ANY | JSON_ENSURE_ASCII))
                  : "\"?\"";
}

/* A name like /dev/sdb may be another drive's after the next boot. Of the lasting names, those made
 * of model and serial are preferred to a bare WWN or EUI. */
static const char *lasting_path(const char *name, struct arena *arena) {
    const char *node = arena_printf(arena, "/dev/%s", name), *best = node;
    glob_t links = {0};
    glob("/dev/disk/by-id/*", 0, NULL, &links);
    for (size_t i = 0; i < links.gl_pathc; i++) {
        const char *link = links.gl_pathv[i];
        AUTO_FREE char *target = realpath(link, NULL);
        bool improvable = best == node || strstr(best, "/wwn-") || strstr(best, "-eui.") ||
                          strstr(best, "/nvme-nvme.");
        if (improvable && string_equal(target, node))
            best = arena_printf(arena, "%s", link);
    }
    globfree(&links);
    return best;
}

static void write_drive(const json_t *drive, size_t number, struct buffer *out) {
    CLEANUP(arena_release) struct arena arena = {0};
    const char *name = json_string_value(json_object_get(drive, "name"));
    const char *model = json_string_value(json_object_get(drive, "model"));
    const char *serial = json_string_value(json_object_get(drive, "serial"));
    double size_bytes = json_number_value(json_object_get(drive, "size_bytes"));
    buffer_printf(out, "  drive%zu:  # now %s; %s; %s\n    device: %s\n", number, name,
                  model ? quoted(model, &arena) : "model unknown",
                  units_format(UNIT_BYTES, size_bytes).text,
                  quoted(lasting_path(name, &arena), &arena));
    if (serial)
        buffer_printf(out, "    serial: %s\n", quoted(serial, &arena));
    buffer_append_text(out, "    erase: false\n");
}

void starter_write(const char *listen, const char *state_dir, const json_t *drives,
                   struct buffer *out) {
    CLEANUP(arena_release) struct arena arena = {0};
    buffer_printf(out,
                  "# What a campaign may do on this rig. Paths are relative to this file.\n"
                  "listen: %s  # 0.0.0.0:7420 lets other machines in\n"
                  "state_dir: %s\n"
                  "token_file: " STARTER_TOKEN "\n"
                  "tls: {certificate: " STARTER_CERTIFICATE ", key: " STARTER_KEY "}\n\n"
                  "# Every drive is listed, the system's own too. `erase: true` lets any campaign\n"
                  "# that has the token destroy everything on that drive.\n"
                  "media:\n",
                  quoted(listen, &arena), quoted(state_dir, &arena));
    for (size_t i = 0, listed = 0; i < json_array_size(drives); i++) {
        const json_t *drive = json_array_get(drives, i);
        if (json_integer_value(json_object_get(drive, "size_bytes")) > 0)
            write_drive(drive, listed++, out);
    }
    buffer_append_text(out, "  # scratch: {directory: /mnt/scratch}\n\n"
                            "meters:\n"
                            "  # cpu: {type: rapl}\n");
}
