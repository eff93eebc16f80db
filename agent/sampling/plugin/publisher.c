#include "agent/sampling/plugin/publisher.h"

#include "agent/sampling/plugin/collectd_api.h"

#include "agent/sampling/live.h"
#include "common/clock.h"
#include "common/memory.h"

struct publisher {
    char *path, *plugin_instance;
    bool complained;
};

static void dispatch(const struct publisher *publisher, const struct live_figure *figure) {
    value_list_t list = {.values = &(value_t){.gauge = figure->value}, .values_len = 1};
    const char *type = "power";
    if (string_equal(figure->group, LIVE_FIGURE))
        type = string_equal(figure->name, "wops") ? "operations_per_second" : "gauge";
    string_copy(list.plugin, sizeof list.plugin, "mbwu");
    string_copy(list.plugin_instance, sizeof list.plugin_instance, publisher->plugin_instance);
    string_copy(list.type, sizeof list.type, type);
    snprintf(list.type_instance, sizeof list.type_instance, "%s%s", figure->name,
             string_equal(figure->group, "VA") ? "-VA" : "");
    plugin_dispatch_values(&list);
}

/* Never reports failure: collectd would back off, and miss the start of the next run. */
static int publish(user_data_t *user) {
    struct publisher *publisher = user->data;
    CLEANUP(live_release) struct live live = {0};
    struct error err;
    bool ok = live_load(&live, publisher->path, clock_now_ns(), &err);
    if (!ok && !publisher->complained)
        WARNING("mbwu plugin: %s", err.message);
    publisher->complained = !ok;
    for (size_t i = 0; i < live.count; i++)
        dispatch(publisher, &live.figures[i]);
    return 0;
}

static void publisher_free(void *data) {
    struct publisher *publisher = data;
    free(publisher->path);
    free(publisher->plugin_instance);
    free(publisher);
}

int publisher_add(const char *path, const char *plugin_instance) {
    struct publisher *publisher = xcalloc(1, sizeof *publisher);
    publisher->path = xstrdup(path);
    publisher->plugin_instance = xstrdup(plugin_instance);
    AUTO_FREE char *name = xasprintf("mbwu/%s", plugin_instance);
    return plugin_register_complex_read(NULL, name, publish, 0,
                                        &(user_data_t){publisher, publisher_free});
}
