#include "kvserver/rocksdb/unmet.h"

#include <stdlib.h>

#include "common/buffer.h"
#include "kvserver/store.h"

enum warning_style { WARN_EACH, WARN_TOGETHER, WARN_NEVER };

static const struct {
    const char *code;
    enum warning_style style;
    const char *reason;
} causes[UNMET_CAUSES] = {
    [UNMET_UNKNOWN] = {"unknown", WARN_TOGETHER,
                       "this release has no such option, so it is skipped"},
    [UNMET_UNREPORTED] = {"unreported", WARN_TOGETHER,
                          "RocksDB accepts any value and reports none, as it does for an option "
                          "that it no longer uses"},
    [UNMET_CACHING_OFF] = {"caching_off", WARN_TOGETHER, "caching is off"},
    /* Every file that RocksDB writes has these, and none of them changes a result. */
    [UNMET_MANAGED] = {"managed", WARN_NEVER, "mbwu sets it"},
    [UNMET_PATH] = {"path", WARN_EACH, "all of a store's files stay in its folder"},
    [UNMET_OTHER_TABLE] = {"other_table", WARN_TOGETHER, "it is for another table"},
    [UNMET_OVERRIDDEN] = {"overridden", WARN_EACH, NULL},
    [UNMET_IGNORED] = {"ignored", WARN_EACH, NULL},
    [UNMET_CHANGED] = {"changed", WARN_EACH, NULL},
};

static const char *copy(struct unmet_list *list, const char *text) {
    return text ? arena_own(&list->arena, xstrdup(text)) : NULL;
}

void unmet_add(struct unmet_list *list, const struct setting *setting, enum unmet_cause cause,
               const char *in_force, const char *reason) {
    const char *name = arena_own(&list->arena, setting_name(setting));
    if (json_object_get(list->names, name))
        return;
    if (!list->names)
        list->names = json_object();
    json_object_set_new_nocheck(list->names, name, json_true());
    *ARRAY_PUSH(list->items, list->count) =
        (struct unmet_option){.name = name,
                              .asked = copy(list, setting->value),
                              .origin = copy(list, setting->origin),
                              .in_force = copy(list, in_force),
                              .reason = reason ? copy(list, reason) : causes[cause].reason,
                              .cause = cause};
}

static void warn_of_cause(const struct unmet_list *list, enum unmet_cause cause,
                          const struct warner *warner) {
    CLEANUP(buffer_release) struct buffer names = {0};
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++) {
        const struct unmet_option *option = &list->items[i];
        if (option->cause == cause && causes[cause].style == WARN_TOGETHER)
            buffer_printf(&names, "%s%s", count++ ? ", " : "", option->name);
        else if (option->cause == cause && causes[cause].style == WARN_EACH)
            warner_warn(warner, "%s: %s=%.200s is not in force with RocksDB %s: %s", option->origin,
                        option->name, option->asked, store_rocksdb_version(), option->reason);
    }
    if (count)
        warner_warn(warner, "%zu %s not in force with RocksDB %s (%s): %s", count,
                    count == 1 ? "setting is" : "settings are", store_rocksdb_version(),
                    causes[cause].reason, names.data);
}

void unmet_warn(const struct unmet_list *list, const struct warner *warner) {
    for (enum unmet_cause cause = 0; cause < UNMET_CAUSES; cause++)
        warn_of_cause(list, cause, warner);
}

json_t *unmet_to_json(const struct unmet_list *list) {
    json_t *entries = json_array();
    for (size_t i = 0; i < list->count; i++) {
        const struct unmet_option *option = &list->items[i];
        /* Results are published, so they hold no path. Text that is not UTF-8 becomes null. */
        const char *asked = option->cause == UNMET_PATH ? NULL : option->asked;
        json_array_append_new(
            entries,
            json_pack("{s:o?, s:o?, s:o?, s:s, s:o?}", "option", json_string(option->name), "asked",
                      json_string(asked), "in_force", json_string(option->in_force), "cause",
                      causes[option->cause].code, "reason", json_string(option->reason)));
    }
    return entries;
}

void unmet_release(struct unmet_list *list) {
    free(list->items);
    json_decref(list->names);
    arena_release(&list->arena);
}
