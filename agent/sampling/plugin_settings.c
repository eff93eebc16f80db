#include "agent/sampling/plugin_settings.h"

#include <stdlib.h>

#include "agent/power/meter_json.h"
#include "agent/sampling/wire.h"
#include "common/file.h"

static bool save(const json_t *value, const char *folder, const char *name, struct error *err) {
    AUTO_FREE char *path = xasprintf("%s/%s", folder, name);
    AUTO_FREE char *text = json_dumps(value, JSON_COMPACT);
    if (!text)
        return error_set(err, "cannot write %s: a name, path or password is not UTF-8", path);
    return file_replace(path, text, strlen(text), 0600, err);
}

bool plugin_settings_save(const struct sampler_config *config, const char *folder,
                          struct error *err) {
    json_t *meters = json_array();
    for (size_t i = 0; i < config->meter_count; i++)
        json_array_append_new(meters, meter_to_json(config->meters[i]));
    json_auto_t *root = json_pack("{si sI so}", "format", WIRE_FORMAT, "interval_ns",
                                  (json_int_t)config->interval_ns, "meters", meters);
    return save(root, folder, SETTINGS_FILE, err);
}

bool plugin_settings_load(const char *folder, struct plugin_settings *settings, struct arena *arena,
                          struct error *err) {
    AUTO_FREE char *path = xasprintf("%s/" SETTINGS_FILE, folder);
    json_auto_t *root = json_load_file(path, 0, NULL);
    if (!root)
        return error_set(err, "cannot read %s", path);
    if (json_integer_value(json_object_get(root, "format")) != WIRE_FORMAT)
        return error_set(err,
                         "mbwu.so and mbwu-agent are of different versions; install both anew");
    const json_t *meters = json_object_get(root, "meters");
    settings->interval_ns = json_integer_value(json_object_get(root, "interval_ns"));
    settings->meter_count = json_array_size(meters);
    settings->meters = arena_alloc(arena, settings->meter_count + 1, sizeof *settings->meters);
    for (size_t i = 0; i < settings->meter_count; i++)
        if (!(settings->meters[i] = meter_from_json(json_array_get(meters, i), arena, err)))
            return false;
    return settings->interval_ns > 0 || error_set(err, "%s has no interval", path);
}

bool plugin_settings_save_cgroup(json_t *all, const char *name,
                                 const struct cgroup_folders *folders, const char *folder,
                                 struct error *err) {
    json_auto_t *list = json_array();
    for (size_t kind = 0; kind < CGROUP_KINDS; kind++) {
        json_t *entry =
            json_pack("{ss* sb}", "path", folders->path[kind], "unified", folders->unified[kind]);
        if (!entry || (folders->path[kind] && !json_object_get(entry, "path"))) {
            json_decref(entry);
            return error_set(err, "cannot watch the cgroup %s: its path is not UTF-8", name);
        }
        json_array_append_new(list, entry);
    }
    json_object_set(all, name, list);
    return save(all, folder, SETTINGS_CGROUPS_FILE, err);
}

void plugin_settings_visit_cgroups(const char *text,
                                   void (*visit)(void *context, const char *name,
                                                 const struct cgroup_folders *folders),
                                   void *context) {
    json_auto_t *all = json_loads(text, 0, NULL);
    const char *name;
    json_t *list;
    json_object_foreach(all, name, list) {
        struct cgroup_folders folders;
        for (size_t kind = 0; kind < CGROUP_KINDS; kind++) {
            const json_t *entry = json_array_get(list, kind);
            folders.path[kind] = (char *)json_string_value(json_object_get(entry, "path"));
            folders.unified[kind] = json_is_true(json_object_get(entry, "unified"));
        }
        visit(context, name, &folders);
    }
}
