/* mbwu.so. In an agent's own collectd it is given AgentFolder, and sends samples to that agent.
 * Anywhere else it publishes an agent's live figures, from the file that Live names. */
#include "agent/sampling/plugin/collectd_api.h"

#include "agent/sampling/plugin/collector.h"
#include "agent/sampling/plugin/publisher.h"

#define DEFAULT_LIVE_PATH "/var/lib/mbwu/live"

static char *agent_folder;
static bool has_live_path;

static int configure_live(const oconfig_item_t *item) {
    bool valid = item->values_num == 1 || item->values_num == 2;
    for (int i = 0; valid && i < item->values_num; i++)
        valid = item->values[i].type == OCONFIG_TYPE_STRING;
    if (!valid) {
        ERROR(
            "mbwu plugin: write Live \"STATE_DIR/live\", or Live \"STATE_DIR/live\" \"INSTANCE\"");
        return -1;
    }
    has_live_path = true;
    return publisher_add(item->values[0].value.string,
                         item->values_num == 2 ? item->values[1].value.string : "");
}

static int configure(oconfig_item_t *block) {
    int status = 0;
    for (int i = 0; status == 0 && i < block->children_num; i++) {
        const oconfig_item_t *item = &block->children[i];
        if (strcasecmp(item->key, "Live") == 0) {
            status = configure_live(item);
        } else if (strcasecmp(item->key, "AgentFolder") == 0) {
            status = cf_util_get_string(item, &agent_folder);
        } else {
            ERROR("mbwu plugin: unknown option %s; the option is Live", item->key);
            status = -1;
        }
    }
    return status;
}

static int start(void) {
    if (!agent_folder)
        return has_live_path ? 0 : publisher_add(DEFAULT_LIVE_PATH, "");
    struct error err;
    if (collector_start(agent_folder, &err))
        return 0;
    ERROR("mbwu plugin: %s", err.message);
    return -1;
}

__attribute__((visibility("default"))) void module_register(void) {
    plugin_register_complex_config("mbwu", configure);
    plugin_register_init("mbwu", start);
}
