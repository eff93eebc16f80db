/* platforms: what is scored. */
#include <math.h>

#include "common/text.h"
#include "controller/campaign/sections.h"

#define SECRET_LIMIT_BYTES 1024

/* The keys that per_setup may give again. */
struct outfit_draft {
    double cost, volume_m3;
    uint64_t slots;
    const struct node *power, *media;
};

struct draft {
    struct outfit_draft outfit; /* first, so that OUTFIT_ROWS serve both */
    struct platform platform;
    const struct node *agent, *client, *target, *per_setup, *server;
    const char *server_user, *server_secret_file;
};

#define AT(field) offsetof(struct draft, field)
#define OUTFIT_ROWS                                                                                \
    {"media", OPTION_NODE, AT(outfit.media), .help = "names, or {emulated: ...}"},                 \
        {"slots", OPTION_COUNT, AT(outfit.slots), .min = 1, .help = "how many media it can hold"}, \
        {"cost", OPTION_DOLLARS, AT(outfit.cost), .min = 0.01, .help = "dollars, without media"},  \
        {"volume", OPTION_VOLUME, AT(outfit.volume_m3), .min = 1e-9,                               \
         .help = "such as 30 L or 1U x 700 mm"},                                                   \
    {                                                                                              \
        "power", OPTION_NODE, AT(outfit.power), .help = "such as 210 W; or a meter's name"         \
    }

const char *const fabric_names[] = {"iscsi", "nvme-tcp", NULL};
static const char *const kinds[] = {"host", "embedded", NULL};

static const struct option_row emulate_rows[] = {
    {"cpus", OPTION_NUMBER, offsetof(struct emulated_platform, cpus), .min = 0.001, .max = 1e6,
     .help = "cores, such as 0.5"},
    {"memory", OPTION_BYTES, offsetof(struct emulated_platform, memory_bytes), .min = 0x1p24,
     .help = "such as 512MiB"},
    {0},
};

static const struct option_row outfit_rows[] = {OUTFIT_ROWS, {0}};

static const struct option_row rows[] = {
    {"kind", OPTION_CHOICE, AT(platform.kind), .fallback = "host", .choices = kinds},
    {"agent", OPTION_NODE, AT(agent), .help = "local, or a URL"},
    {"client", OPTION_NODE, AT(client), .help = "the agent, or agents, that generate network load"},
    {"target", OPTION_NODE, AT(target), .help = "the agent that holds disaggregated media"},
    OUTFIT_ROWS,
    {"per_setup", OPTION_NODE, AT(per_setup), .help = "SETUP: {cost: ..., slots: ...}"},
    {"fabric", OPTION_CHOICE, AT(platform.fabric), .fallback = "iscsi", .choices = fabric_names},
    {"emulate", OPTION_SECTION, AT(platform.emulate), .section = emulate_rows},
    {"client_emulate", OPTION_SECTION, AT(platform.client_emulate), .section = emulate_rows},
    {"engine", OPTION_TEXT, AT(platform.engine), .fallback = "rocksdb", .help = "rocksdb or hash"},
    {"engine_options", OPTION_TEXT, AT(platform.engine_options), .help = "name=value;name=value"},
    {"server", OPTION_NODE, AT(server), .help = "HOST:PORT of an outside RESP server"},
    {"server_user", OPTION_TEXT, AT(server_user),
     .help = "the user to log in as, if not the default"},
    {"server_secret_file", OPTION_PATH, AT(server_secret_file), .help = "holds its password"},
    {0},
};

static const struct option_row per_setup_rows[] = {
    {"integrated", OPTION_NODE, .offset = SETUP_INTEGRATED * sizeof(struct node *)},
    {"network", OPTION_NODE, .offset = SETUP_NETWORK * sizeof(struct node *)},
    {"disaggregated", OPTION_NODE, .offset = SETUP_DISAGGREGATED * sizeof(struct node *)},
    {0},
};

/* Gives the address as store_connect takes it. The text is never quoted: it may hold a password. */
static bool read_server(const struct node *item, const char *user, struct arena *arena,
                        const char **address, struct error *err) {
    static const struct option_row row = {.type = OPTION_TEXT, .help = "HOST:PORT"};
    if (!options_read_value(item, &row, address, arena, err))
        return false;
    if (strpbrk(*address, "@/"))
        return node_error(item, err,
                          "write HOST:PORT, not a URL; the user goes in server_user, and the "
                          "password in the file that server_secret_file names");
    if (!strchr(*address, ':'))
        return node_error(item, err, "the port is missing; write HOST:PORT");
    if (user)
        *address = arena_printf(arena, "%s@%s", user, *address);
    return true;
}

static bool read_servers(struct draft *draft, struct campaign *campaign, size_t *count,
                         struct error *err) {
    static const char *const ours_only[] = {"agent",   "target", "media",         "fabric",
                                            "emulate", "engine", "engine_options"};
    struct platform *platform = &draft->platform;
    for (size_t i = 0; i < COUNT_OF(ours_only); i++)
        if (node_find(platform->node, ours_only[i]))
            return node_error(node_find(platform->node, ours_only[i]), err,
                              "this does not apply to an outside server; remove it");
    struct node_list list = node_as_list(draft->server);
    if (list.count == 0 || list.count > API_MAX_MEDIA)
        return node_error(draft->server, err, "list from 1 to %d servers", API_MAX_MEDIA);
    platform->servers = arena_alloc(&campaign->arena, list.count, sizeof *platform->servers);
    for (*count = 0; *count < list.count; ++*count)
        if (!read_server(&list.items[*count], draft->server_user, &campaign->arena,
                         &platform->servers[*count], err))
            return false;
    platform->agent = platform->target = platform->clients[0];
    platform->engine = NULL;
    if (!draft->server_secret_file)
        return true;
    char *secret = text_read_file(draft->server_secret_file, SECRET_LIMIT_BYTES, err);
    if (!secret)
        return node_error(node_find(platform->node, "server_secret_file"), err, "%s", err->message);
    platform->server_secret = text_trim(arena_own(&campaign->arena, secret));
    return true;
}

static bool read_clients(const struct node *node, struct campaign *campaign,
                         struct platform *platform, struct error *err) {
    struct node_list list = node_as_list(node);
    if (node && node->kind == NODE_LIST && list.count == 0)
        return node_error(node, err, "list at least one agent, or remove the key");
    platform->client_count = list.count ? list.count : 1;
    platform->clients = arena_alloc(&campaign->arena, platform->client_count, sizeof(size_t));
    for (size_t i = 0; i < platform->client_count; i++) {
        const struct node *item = list.count ? &list.items[i] : NULL;
        if (!section_read_agent(item, campaign, &platform->clients[i], err))
            return false;
        for (size_t earlier = 0; earlier < i; earlier++)
            if (platform->clients[earlier] == platform->clients[i])
                return node_error(item, err, "this agent is listed twice; remove one");
    }
    return true;
}

static bool read_agents(struct draft *draft, struct campaign *campaign, struct error *err) {
    struct platform *platform = &draft->platform;
    if (!section_read_agent(draft->agent, campaign, &platform->agent, err) ||
        !read_clients(draft->client, campaign, platform, err))
        return false;
    platform->target = platform->agent;
    if (draft->target)
        return section_read_agent(draft->target, campaign, &platform->target, err);
    if (campaign->setups[SETUP_DISAGGREGATED] && platform->kind == PLATFORM_HOST &&
        campaign->agents[platform->agent].url)
        return node_error(platform->node, err,
                          "the disaggregated setup needs 'target', the agent that holds the media; "
                          "add it, or say 'kind: embedded'");
    return true;
}

/* `own` is the setup's entry in per_setup, or NULL. */
static bool read_outfit(const struct draft *base, const struct node *own, enum setup setup,
                        struct campaign *campaign, struct outfit *outfit, struct error *err) {
    const struct platform *platform = &base->platform;
    struct outfit_draft draft = base->outfit;
    if (!options_read(own, outfit_rows, &draft, &campaign->arena, err))
        return false;
    outfit->figures = (struct figures){.cost = isnan(draft.cost) ? base->outfit.cost : draft.cost,
                                       .watts = NAN,
                                       .volume_m3 = isnan(draft.volume_m3) ? base->outfit.volume_m3
                                                                           : draft.volume_m3};
    const struct node *power = draft.power ? draft.power : base->outfit.power;
    const struct node *media = draft.media ? draft.media : base->outfit.media;
    if (power && !section_read_power(power, campaign, platform->agent, outfit, err))
        return false;
    bool exported =
        setup == SETUP_DISAGGREGATED && campaign->setups[setup] && platform->kind == PLATFORM_HOST;
    if (!platform->servers && !media)
        return node_error(platform->node, err,
                          "the key 'media' is missing; add it, as in "
                          "'media: {emulated: {count: 1, size: 1GiB, iops: 1000}}'");
    if (!platform->servers &&
        !section_read_media(media, campaign, exported ? platform->target : platform->agent,
                            &outfit->media, err))
        return false;
    size_t count = outfit->media.count;
    outfit->slots = (unsigned)(draft.slots && draft.slots < count ? draft.slots : count);
    return true;
}

static bool drop_store(struct platform *platform, struct error *err) {
    static const char *const keys[] = {"engine", "engine_options", "server"};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (node_find(platform->node, keys[i]))
            return node_error(node_find(platform->node, keys[i]), err,
                              "a function's workload has no key-value store; remove this");
    platform->engine = NULL;
    return true;
}

static bool read_platform(const struct node *node, struct campaign *campaign,
                          struct platform *platform, struct error *err) {
    struct draft draft = {.platform = {.name = node->key, .node = node}};
    const struct node *per_setup[SETUPS];
    size_t servers = 0;
    if (!*node->key)
        return node_error(node, err, "give the platform a name");
    if (!options_read(node, rows, &draft, &campaign->arena, err) ||
        !options_read(draft.per_setup, per_setup_rows, per_setup, &campaign->arena, err) ||
        !read_agents(&draft, campaign, err) ||
        (draft.server && !read_servers(&draft, campaign, &servers, err)))
        return false;
    if (draft.server_user && !draft.server)
        return node_error(node_find(node, "server_user"), err,
                          "this needs 'server'; add or remove it");
    *platform = draft.platform;
    if (campaign->function.name && !drop_store(platform, err))
        return false;
    platform->emulate.cpus = fmax(platform->emulate.cpus, 0);
    platform->client_emulate.cpus = fmax(platform->client_emulate.cpus, 0);
    for (enum setup setup = 0; setup < SETUPS; setup++) {
        platform->outfits[setup].media.count = servers;
        if (!read_outfit(&draft, per_setup[setup], setup, campaign, &platform->outfits[setup], err))
            return false;
    }
    return true;
}

bool section_read_platforms(const struct node *map, struct campaign *campaign, struct error *err) {
    if (map->kind != NODE_MAP || map->count == 0)
        return node_error(map, err,
                          "write one entry for each, as NAME: {agent: local, media: ...}");
    campaign->platforms = arena_alloc(&campaign->arena, map->count, sizeof *campaign->platforms);
    for (; campaign->platform_count < map->count; campaign->platform_count++)
        if (!read_platform(&map->items[campaign->platform_count], campaign,
                           &campaign->platforms[campaign->platform_count], err))
            return false;
    return true;
}
