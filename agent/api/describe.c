#include "agent/api/describe.h"

#include <dirent.h>
#include <ifaddrs.h>
#include <netinet/in.h>
#include <sys/statvfs.h>

#include "agent/inventory.h"
#include "agent/limits/hierarchy.h"
#include "agent/media/medium.h"
#include "common/clock.h"
#include "common/process.h"
#include "common/version.h"

Api__Clock *describe_clock(struct arena *arena) {
    Api__Clock *clock = message_new(&api__clock__descriptor, arena);
    clock->monotonic_ns = clock_now_ns();
    clock->wall_ns = clock_wall_ns();
    return clock;
}

bool describe_data_address(const struct call *call, struct net_address *address,
                           struct error *err) {
    const char *host = call->config->data_host;
    if (host)
        return net_resolve(arena_printf(call->arena, "%s:0", host), address, err) ||
               error_context(err, "data_host");
    *address = *call->arrived_at;
    net_set_port(address, 0);
    return true;
}

static char *link_with_address(const char *address, struct arena *arena) {
    struct ifaddrs *links = NULL;
    char *name = NULL;
    getifaddrs(&links);
    for (const struct ifaddrs *link = links; link && !name; link = link->ifa_next) {
        int family = link->ifa_addr ? link->ifa_addr->sa_family : AF_UNSPEC;
        if (family != AF_INET && family != AF_INET6)
            continue;
        struct net_address its = {.length = family == AF_INET ? sizeof(struct sockaddr_in)
                                                              : sizeof(struct sockaddr_in6)};
        char text[NET_TEXT_SIZE];
        memcpy(&its.storage, link->ifa_addr, its.length);
        net_format(&its, text);
        if (string_equal(text, address))
            name = arena_printf(arena, "%s", link->ifa_name);
    }
    freeifaddrs(links);
    return message_text(name);
}

static char *why_no_limit(const struct call *call, enum cgroup_controller kind) {
    struct error why;
    return arena_printf(call->arena, "%s",
                        hierarchy_check(call->own, kind, &why) ? "" : why.message);
}

static void describe_abilities(const struct call *call, Api__Description *description) {
    struct error why;
    if (!medium_check_emulation(call->config, &why))
        description->no_emulated_media = arena_printf(call->arena, "%s", why.message);
    description->no_cpu_limit = why_no_limit(call, CGROUP_CPU);
    description->no_memory_limit = why_no_limit(call, CGROUP_MEMORY);
    description->no_io_limit = why_no_limit(call, CGROUP_IO);
    if (!arena_own(call->arena, process_find("collectd")))
        description->no_sampling = message_text("collectd is missing; install collectd-core");
    struct statvfs space;
    if (statvfs(call->config->state_dir, &space) == 0)
        description->state_free_bytes = (uint64_t)space.f_bavail * space.f_frsize;
}

static void list_configured(const struct call *call, Api__Description *description) {
    const struct agent_config *config = call->config;
    description->n_media = config->media_count;
    description->media = arena_alloc(call->arena, config->media_count, sizeof(char *));
    for (size_t i = 0; i < config->media_count; i++)
        description->media[i] = message_text(config->media[i].name);
    description->tries_meters = true;
    description->n_meters = config->meter_count;
    description->meters = arena_alloc(call->arena, config->meter_count, sizeof(Api__Meter *));
    for (size_t i = 0; i < config->meter_count; i++) {
        struct meter_label label = meter_config_label(config->meters[i]);
        Api__Meter *meter = description->meters[i] =
            message_new(&api__meter__descriptor, call->arena);
        meter->name = message_text(label.name);
        meter->type = message_text(label.type);
        meter->scope = message_text(label.scope);
        meter->unit = message_text(label.unit);
    }
}

static void list_functions(const struct call *call, Api__Description *description) {
    DIR *folder = call->config->functions_dir ? opendir(call->config->functions_dir) : NULL;
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        const char *ending = strrchr(entry->d_name, '.');
        if (string_equal(ending, ".so"))
            *ARRAY_PUSH(description->functions, description->n_functions) =
                arena_printf(call->arena, "%.*s", (int)(ending - entry->d_name), entry->d_name);
    }
    arena_own(call->arena, description->functions);
    if (folder)
        closedir(folder);
}

Api__Description *describe_agent(const struct call *call, struct error *err) {
    struct net_address address;
    char text[NET_TEXT_SIZE];
    if (!describe_data_address(call, &address, err))
        return NULL;
    net_format(&address, text);
    json_auto_t *inventory = inventory_take(call->own);
    Api__Description *description = message_new(&api__description__descriptor, call->arena);
    description->version = message_text(MBWU_VERSION);
    description->revision = API_REVISION;
    description->inventory_json = arena_own(call->arena, json_dumps(inventory, JSON_COMPACT));
    description->holder = message_text(call->holder);
    description->data_host =
        arena_printf(call->arena, "%.*s", (int)(strrchr(text, ':') - text), text);
    description->data_link = link_with_address(text, call->arena);
    describe_abilities(call, description);
    list_configured(call, description);
    list_functions(call, description);
    description->clock = describe_clock(call->arena);
    return description;
}
