#include "agent/limits/settings.h"

#include <stdlib.h>

#include "common/file.h"
#include "common/memory.h"

struct cgroup_setting {
    char *path, *value;
};

static bool has_line(const char *text, const char *line) {
    AUTO_FREE char *padded = xasprintf("\n%s\n", text);
    AUTO_FREE char *wanted = xasprintf("\n%s\n", line);
    return strstr(padded, wanted) != NULL;
}

/* A file of I/O caps has a line for each device, and the kernel does not promise their order. */
static void look_for_loss(struct cgroup_settings *settings, const struct cgroup_setting *setting) {
    if (*settings->first_loss.message)
        return;
    AUTO_FREE char *now = file_read_value("%s", setting->path);
    AUTO_FREE char *lines = xstrdup(setting->value);
    for (char *rest = lines, *line; (line = strsep(&rest, "\n"));)
        if (!now || !has_line(now, line)) {
            error_set(&settings->first_loss, "%s %s '%s'", setting->path,
                      now ? "no longer holds" : "is gone; it held", line);
            return;
        }
}

bool cgroup_settings_write(struct cgroup_settings *settings, const char *path, const char *value,
                           struct error *err) {
    struct cgroup_setting *setting = NULL;
    for (size_t i = 0; i < settings->count; i++)
        if (string_equal(settings->items[i].path, path))
            setting = &settings->items[i];
    if (setting)
        look_for_loss(settings, setting);
    if (!file_write_value(path, value, err))
        return false;
    char *held = file_read_value("%s", path);
    if (!held)
        return error_system(err, "cannot read back %s", path);
    if (!setting) {
        setting = ARRAY_PUSH(settings->items, settings->count);
        *setting = (struct cgroup_setting){.path = xstrdup(path)};
    }
    free(setting->value);
    setting->value = held;
    return true;
}

bool cgroup_settings_check(struct cgroup_settings *settings, struct error *err) {
    for (size_t i = 0; i < settings->count; i++)
        look_for_loss(settings, &settings->items[i]);
    return !*settings->first_loss.message || error_set(err, "%s", settings->first_loss.message);
}

void cgroup_settings_release(struct cgroup_settings *settings) {
    for (size_t i = 0; i < settings->count; i++) {
        free(settings->items[i].path);
        free(settings->items[i].value);
    }
    free(settings->items);
    *settings = (struct cgroup_settings){0};
}
