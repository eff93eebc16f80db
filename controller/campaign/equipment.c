/* What a platform is made of: agents, media and meters. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#include "controller/campaign/sections.h"

#define ADDRESS_AT(field) offsetof(struct agent_address, field)
#define EMULATED_AT(field) offsetof(struct emulated_media, field)

static const char agent_help[] = "local, or a URL such as https://rig:7420";
static const char media_help[] = "a list of names from the agent's configuration, "
                                 "{emulated: {count: 1, size: 1GiB}} or {directories: [PATH]}";

static const struct option_row address_rows[] = {
    {"url", OPTION_TEXT, ADDRESS_AT(url), .required = true, .help = agent_help},
    {"token_file", OPTION_PATH, ADDRESS_AT(token_file), .help = "a file that holds its token"},
    {"ca_file", OPTION_PATH, ADDRESS_AT(ca_file), .help = "its certificate, in PEM"},
    {0},
};

bool section_read_agent(const struct node *node, struct campaign *campaign, size_t *agent,
                        struct error *err) {
    struct arena *arena = &campaign->arena;
    struct agent_address address = campaign->access;
    address.url = "local";
    bool detailed = node && node->kind == NODE_MAP;
    if (detailed ? !options_read(node, address_rows, &address, arena, err)
                 : node && !options_read_value(node, address_rows, &address.url, arena, err))
        return false;
    if (!address_parse(address.url, &address, arena, err))
        return node_error(node, err, "%s", err->message);
    for (*agent = 0; *agent < campaign->agent_count; ++*agent) {
        struct agent_address *known = &campaign->agents[*agent];
        if (!string_equal(known->name, address.name))
            continue;
        if (detailed && address.url)
            *known = address;
        return true;
    }
    *ARRAY_PUSH(campaign->agents, campaign->agent_count) = address;
    return true;
}

struct media_draft {
    const struct node *emulated, *directories;
};

static const struct option_row media_rows[] = {
    {"emulated", OPTION_NODE, offsetof(struct media_draft, emulated), .help = media_help},
    {"directories", OPTION_NODE, offsetof(struct media_draft, directories), .help = media_help},
    {0},
};

static const struct option_row emulated_rows[] = {
    {"count", OPTION_COUNT, EMULATED_AT(count), .fallback = "1", .min = 1,
     .max = API_MAX_MEDIA / 2.0, .help = "how many media"},
    {"size", OPTION_BYTES, EMULATED_AT(size_bytes), .fallback = "1GiB", .min = 0x1p24,
     .max = 0x1p44, .help = "of each, such as 1GiB"},
    {"iops", OPTION_COUNT, EMULATED_AT(iops), .min = 10, .max = 1e9,
     .help = "the cap on reads, and on writes, a second"},
    {"bandwidth", OPTION_BYTES, EMULATED_AT(bytes_per_second), .min = 0x1p16,
     .help = "the cap on bytes a second, such as 100MB"},
    {0},
};

static bool read_names(const struct node *node, enum option_type type, struct arena *arena,
                       struct media *media, struct error *err) {
    const struct option_row row = {.type = type, .help = media_help};
    struct node_list list = node_as_list(node);
    if (list.count == 0 || list.count > API_MAX_MEDIA / 2)
        return node_error(node, err, "list from 1 to %d media", API_MAX_MEDIA / 2);
    media->names = arena_alloc(arena, list.count, sizeof *media->names);
    for (; media->count < list.count; media->count++) {
        const struct node *item = &list.items[media->count];
        if (!options_read_value(item, &row, &media->names[media->count], arena, err))
            return false;
        for (size_t i = 0; i < media->count; i++)
            if (string_equal(media->names[i], media->names[media->count]))
                return node_error(item, err, "'%s' is listed twice; remove one", item->text);
    }
    return true;
}

static bool offer_directories(const struct media *media, struct agent_address *local,
                              struct arena *arena, struct error *err) {
    if (local->url)
        return node_error(media->node, err,
                          "only the local agent takes directories from a campaign; list them in "
                          "the configuration of %s, and name them here",
                          local->name);
    const char **all = arena_alloc(arena, local->directory_count + media->count, sizeof *all);
    for (size_t i = 0; i < local->directory_count; i++)
        all[i] = local->directories[i];
    for (size_t i = 0; i < media->count; i++)
        all[local->directory_count++] = media->names[i];
    local->directories = all;
    return true;
}

bool section_read_media(const struct node *node, struct campaign *campaign, size_t agent,
                        struct media *media, struct error *err) {
    struct arena *arena = &campaign->arena;
    struct agent_address *address = &campaign->agents[agent];
    *media = (struct media){.node = node};
    if (node->kind != NODE_MAP)
        return read_names(node, OPTION_TEXT, arena, media, err) &&
               (address->url || address->config ||
                node_error(node, err,
                           "the local agent has no named media; name its configuration in "
                           "'local_config', or write {directories: [PATH]}"));
    struct media_draft draft;
    if (!options_read(node, media_rows, &draft, arena, err))
        return false;
    if (!draft.emulated == !draft.directories)
        return node_error(node, err, "give one kind of media: %s", media_help);
    media->directories = draft.directories;
    if (draft.directories)
        return read_names(draft.directories, OPTION_PATH, arena, media, err) &&
               offer_directories(media, address, arena, err);
    if (!options_read(draft.emulated, emulated_rows, &media->emulated, arena, err))
        return false;
    media->count = media->emulated.count;
    return true;
}

struct meter_draft {
    const struct node *agent;
    const char *meter;
};

static const struct option_row meter_rows[] = {
    {"meter", OPTION_TEXT, offsetof(struct meter_draft, meter), .required = true,
     .help = "a name from the agent's configuration"},
    {"agent", OPTION_NODE, offsetof(struct meter_draft, agent), .help = agent_help},
    {0},
};

static bool read_meter(const struct node *node, struct campaign *campaign, size_t agent,
                       struct outfit *outfit, struct error *err) {
    struct meter_draft draft = {0};
    if (node->kind == NODE_MAP
            ? !options_read(node, meter_rows, &draft, &campaign->arena, err)
            : !options_read_value(node, meter_rows, &draft.meter, &campaign->arena, err))
        return false;
    if (draft.agent && !section_read_agent(draft.agent, campaign, &agent, err))
        return false;
    for (size_t i = 0; i < outfit->meter_count; i++)
        if (outfit->meters[i].agent == agent && string_equal(outfit->meters[i].name, draft.meter))
            return node_error(node, err, "'%s' would count twice; remove one", draft.meter);
    outfit->meters[outfit->meter_count++] = (struct meter_choice){node, agent, draft.meter};
    return true;
}

bool section_read_power(const struct node *node, struct campaign *campaign, size_t agent,
                        struct outfit *outfit, struct error *err) {
    static const struct option_row stated = {
        .type = OPTION_WATTS, .min = 1e-6, .help = "such as 210 W; or a meter's name"};
    outfit->figures.watts = NAN;
    outfit->meter_count = 0;
    if (node->text && (isdigit((unsigned char)*node->text) || strchr("+-.,", *node->text)))
        return options_read_value(node, &stated, &outfit->figures.watts, &campaign->arena, err);
    struct node_list list = node_as_list(node);
    outfit->meters = arena_alloc(&campaign->arena, list.count, sizeof *outfit->meters);
    for (size_t i = 0; i < list.count; i++)
        if (!read_meter(&list.items[i], campaign, agent, outfit, err))
            return false;
    return true;
}
