#include "agent/config.h"

#include <stdlib.h>

#include "common/buffer.h"
#include "common/net.h"
#include "common/options.h"
#include "common/token.h"

#define AT(field) offsetof(struct agent_config, field)
#define MEDIUM_AT(field) offsetof(struct medium_config, field)

static const struct option_row tls_rows[] = {
    {"certificate", OPTION_PATH, offsetof(struct tls_config, certificate), .help = "a PEM file"},
    {"key", OPTION_PATH, offsetof(struct tls_config, key), .help = "a PEM file"},
    {0},
};

#define OFFLOAD_AT(field) offsetof(struct offload_config, field)

static const struct option_row offload_rows[] = {
    {"listen", OPTION_TEXT, OFFLOAD_AT(listen), .help = "HOST:PORT"},
    {"callers", OPTION_NODE, OFFLOAD_AT(callers_node),
     .help = "NAME: {secret_file: FILE, account: USER}"},
    {"slots", OPTION_COUNT, OFFLOAD_AT(slots), .fallback = "3", .min = 1, .max = 32,
     .help = "how many tasks may run a function at once"},
    {"timeout", OPTION_DURATION, OFFLOAD_AT(timeout_ns), .fallback = "60s", .min = 0.01,
     .max = 86400, .help = "the longest that one call of a function may take"},
    {"memory", OPTION_BYTES, OFFLOAD_AT(memory_bytes), .fallback = "1GiB", .min = 0x1p24,
     .max = 0x1p44, .help = "the most that a function may allocate"},
    {0},
};

static const struct option_row caller_rows[] = {
    {"secret_file", OPTION_PATH, offsetof(struct caller_config, secret_file), .required = true,
     .help = "a file that holds the caller's secret"},
    {"account", OPTION_TEXT, offsetof(struct caller_config, account), .required = true,
     .help = "the user of this machine whose files the caller may touch"},
    {0},
};

static const struct option_row rows[] = {
    {"listen", OPTION_TEXT, AT(listen), .help = "HOST:PORT", .fallback = "127.0.0.1:7420"},
    {"state_dir", OPTION_PATH, AT(state_dir), .help = "a folder of the agent's own",
     .fallback = "/var/lib/mbwu"},
    {"token_file", OPTION_PATH, AT(token_file), .help = "a file that holds the rig's token"},
    {"tls", OPTION_SECTION, AT(tls), .help = "{certificate: FILE, key: FILE}", .section = tls_rows},
    {"data_host", OPTION_TEXT, AT(data_host), .help = "the address that servers listen on"},
    {"emulation", OPTION_BOOL, AT(emulation), .help = "true or false", .fallback = "true"},
    {"user_space_initiator", OPTION_BOOL, AT(user_space_initiator),
     .help = "true to use libiscsi even where open-iscsi works"},
    {"collectd_include", OPTION_PATH, AT(collectd_include),
     .help = "a file of collectd configuration"},
    {"functions_dir", OPTION_PATH, AT(functions_dir), .help = "a folder of offload functions"},
    {"offload", OPTION_SECTION, AT(offload), .section = offload_rows},
    {"media", OPTION_NODE, AT(media_node), .help = "NAME: {device: PATH} or {directory: PATH}"},
    {"meters", OPTION_NODE, AT(meters_node), .help = "NAME: {type: TYPE, ...}"},
    {0},
};

static const struct option_row medium_rows[] = {
    {"device", OPTION_PATH, MEDIUM_AT(device), .help = "a path under /dev/disk/by-id"},
    {"serial", OPTION_TEXT, MEDIUM_AT(serial), .help = "the drive's serial or WWN"},
    {"erase", OPTION_BOOL, MEDIUM_AT(erase), .help = "true to let campaigns erase it"},
    {"directory", OPTION_PATH, MEDIUM_AT(directory), .help = "a folder on the medium"},
    {"on_device", OPTION_PATH, MEDIUM_AT(on_device), .help = "the device that the folder is on"},
    {0},
};

static bool read_medium(const struct node *entry, struct agent_config *config, struct error *err) {
    struct medium_config *medium = ARRAY_PUSH(config->media, config->media_count);
    medium->name = entry->key;
    if (!options_read(entry, medium_rows, medium, &config->arena, err))
        return false;
    if (!medium->device == !medium->directory)
        return node_error(entry, err, "give either 'device' or 'directory'");
    if (medium->directory && (medium->serial || medium->erase))
        return node_error(entry, err, "'serial' and 'erase' are for a device; remove them");
    if (medium->device && medium->on_device)
        return node_error(entry, err, "'on_device' is for a directory; remove it");
    return true;
}

static bool read_meter(const struct node *entry, struct agent_config *config, struct error *err) {
    const struct meter_config *meter = meter_config_read(entry, &config->arena, err);
    *ARRAY_PUSH(config->meters, config->meter_count) = meter;
    return meter != NULL;
}

static bool read_caller(const struct node *entry, struct agent_config *config, struct error *err) {
    struct caller_config *caller =
        ARRAY_PUSH(config->offload.callers, config->offload.caller_count);
    return options_read(entry, caller_rows, caller, &config->arena, err);
}

static bool check_offload(const struct node *section, const struct offload_config *offload,
                          struct error *err) {
    struct net_address address;
    if (!offload->listen != !offload->caller_count)
        return node_error(section, err, "give both 'listen' and 'callers', or neither");
    return !offload->listen || net_resolve(offload->listen, &address, err) ||
           node_error(node_find(section, "listen"), err, "%s", err->message);
}

/* A caller is known by its secret, which must not also open the rest of the agent. */
static bool read_secrets(struct agent_config *config, struct error *err) {
    struct caller_config *callers = config->offload.callers;
    for (size_t i = 0; i < config->offload.caller_count; i++) {
        if (!(callers[i].secret = token_read(callers[i].secret_file, &config->arena, err)))
            return false;
        for (size_t other = 0; other <= i; other++)
            if (string_equal(callers[i].secret, other < i ? callers[other].secret : config->token))
                return error_input(
                    err, "%s must hold a secret of its own, not the token or another caller's",
                    callers[i].secret_file);
    }
    return true;
}

static bool read_entries(const struct node *map,
                         bool (*read)(const struct node *, struct agent_config *, struct error *),
                         struct agent_config *config, struct error *err) {
    if (!map || map->kind == NODE_NULL)
        return true;
    if (map->kind != NODE_MAP)
        return node_error(map, err, "write one entry for each, as NAME: {...}");
    for (size_t i = 0; i < map->count; i++)
        if (!read(&map->items[i], config, err))
            return false;
    return true;
}

bool config_load(const char *path, struct agent_config *config, struct error *err) {
    *config = (struct agent_config){0};
    const struct node *root = path ? document_load(path, &config->arena, err) : NULL;
    if ((path && !root) || !options_read(root, rows, config, &config->arena, err))
        return false;
    if (!config->tls.certificate != !config->tls.key)
        return node_error(node_find(root, "tls"), err, "give both 'certificate' and 'key'");
    struct net_address address;
    if (!net_resolve(config->listen, &address, err))
        return node_error(node_find(root, "listen"), err, "%s", err->message);
    return read_entries(config->media_node, read_medium, config, err) &&
           read_entries(config->meters_node, read_meter, config, err) &&
           read_entries(config->offload.callers_node, read_caller, config, err) &&
           check_offload(node_find(root, "offload"), &config->offload, err);
}

bool config_secure(struct agent_config *config, struct error *err) {
    struct net_address address;
    if (!net_resolve(config->listen, &address, err))
        return false;
    if (!net_is_loopback(&address) && !(config->token_file && config->tls.key))
        return error_input(err,
                           "refusing to listen on %s without a token and TLS, since the agent can "
                           "erase drives; set token_file and tls, or listen on 127.0.0.1",
                           config->listen);
    if (config->token_file)
        config->token = token_read(config->token_file, &config->arena, err);
    return (!config->token_file || config->token) && read_secrets(config, err);
}

void config_add_directory(struct agent_config *config, const char *path) {
    *ARRAY_PUSH(config->media, config->media_count) =
        (struct medium_config){.name = path, .directory = path};
}

void config_release(struct agent_config *config) {
    free(config->media);
    free(config->meters);
    free(config->offload.callers);
    arena_release(&config->arena);
}

static void report_unknown(const char *what, const char *name, struct buffer *names,
                           struct error *err) {
    error_input(err, "the agent's configuration has no %s named '%s'; it has:%s", what, name,
                names->length ? names->data : " none");
}

const struct medium_config *config_find_medium(const struct agent_config *config, const char *name,
                                               struct error *err) {
    CLEANUP(buffer_release) struct buffer names = {0};
    for (size_t i = 0; i < config->media_count; i++) {
        if (string_equal(config->media[i].name, name))
            return &config->media[i];
        buffer_printf(&names, " %s", config->media[i].name);
    }
    report_unknown("medium", name, &names, err);
    return NULL;
}

const struct meter_config *config_find_meter(const struct agent_config *config, const char *name,
                                             struct error *err) {
    CLEANUP(buffer_release) struct buffer names = {0};
    for (size_t i = 0; i < config->meter_count; i++) {
        const char *candidate = meter_config_label(config->meters[i]).name;
        if (string_equal(candidate, name))
            return config->meters[i];
        buffer_printf(&names, " %s", candidate);
    }
    report_unknown("meter", name, &names, err);
    return NULL;
}
