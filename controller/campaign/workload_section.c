/* workload: a stock workload or a YCSB property file, and properties laid over it; or a function.
 */
#include <ctype.h>
#include <inttypes.h>

#include "common/file.h"
#include "controller/campaign/sections.h"
#include "offload/pages/pool.h"

struct draft {
    const struct node *file, *properties;
};

static const char file_help[] = "a to f, mbwu, or the path of a YCSB property file";

static const struct option_row rows[] = {
    {"file", OPTION_NODE, offsetof(struct draft, file), .required = true, .help = file_help},
    {"properties", OPTION_NODE, offsetof(struct draft, properties), .help = "NAME: VALUE"},
    {0},
};

static bool load_file(const struct node *node, struct campaign *campaign, struct error *err) {
    struct arena *arena = &campaign->arena;
    struct option_row row = {.type = OPTION_TEXT, .help = file_help};
    if (!options_read_value(node, &row, &campaign->workload_file, arena, err))
        return false;
    char *lower = arena_printf(arena, "%s", campaign->workload_file);
    for (char *c = lower; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    if (properties_is_stock(lower)) {
        campaign->workload_file = lower;
        return properties_load_stock(campaign->properties, lower, err);
    }
    const char *path;
    row.type = OPTION_PATH;
    return options_read_value(node, &row, &path, arena, err) &&
           (properties_load_file(campaign->properties, path, err) ||
            node_error(node, err, "%s (%s)", err->message, file_help));
}

static bool lay_over(const struct node *map, struct campaign *campaign, struct error *err) {
    if (map && map->kind != NODE_MAP)
        return node_error(map, err, "write NAME: VALUE pairs, such as {recordcount: 20000}");
    for (size_t i = 0; map && i < map->count; i++) {
        const struct node *entry = &map->items[i];
        if (entry->kind != NODE_SCALAR)
            return node_error(entry, err, "give it one value, as NAME: VALUE");
        properties_set(campaign->properties, entry->key, entry->text,
                       arena_printf(&campaign->arena, "%s:%u", entry->file, entry->line));
    }
    return true;
}

struct function_draft {
    const struct node *function;
    uint64_t size_bytes, page_bytes;
};

static const struct option_row function_rows[] = {
    {"function", OPTION_NODE, offsetof(struct function_draft, function), .required = true,
     .help = "tpch-q6, or {name: grep, pattern: ERROR}"},
    {"size", OPTION_BYTES, offsetof(struct function_draft, size_bytes), .fallback = "1GiB",
     .min = 0x1p20, .max = 0x1p42, .help = "of the input on each medium, such as 4GiB"},
    {"page", OPTION_BYTES, offsetof(struct function_draft, page_bytes), .fallback = "512KiB",
     .min = 0x1p12, .help = "the input of one operation"},
    {0},
};

/* Each page is a record that is only read. */
static bool read_function(const struct node *node, struct campaign *campaign, struct error *err) {
    struct function_draft draft = {0};
    size_t page_bytes;
    if (!options_read(node, function_rows, &draft, &campaign->arena, err) ||
        !function_read(draft.function, &campaign->function, &campaign->arena, err))
        return false;
    if (!pool_check_page(draft.page_bytes, &page_bytes, err))
        return node_locate(node_find(node, "page"), err), false;
    if (node_find(campaign->root, "rocksdb"))
        return node_error(node_find(campaign->root, "rocksdb"), err,
                          "a function's workload has no key-value store; remove this");
    campaign->workload_file = campaign->function.name;
    campaign->function_bytes = draft.size_bytes;
    campaign->page_bytes = page_bytes;
    AUTO_FREE char *pages = xasprintf("%" PRIu64, draft.size_bytes / page_bytes);
    if (!properties_load_stock(campaign->properties, "c", err))
        return false;
    properties_set(campaign->properties, "recordcount", pages, "the function");
    properties_set(campaign->properties, "requestdistribution", "uniform", "the function");
    if (!(campaign->workload = workload_new(campaign->properties, NULL, err)))
        return false;
    campaign->summary = workload_summarize(campaign->workload);
    campaign->summary.record_bytes = (double)page_bytes;
    campaign->summary.distribution = "read in order";
    return true;
}

bool section_read_workload(const struct node *node, struct campaign *campaign, struct error *err) {
    struct draft draft = {.file = node};
    struct warner warner = campaign_warner(campaign);
    campaign->properties = properties_new();
    if (node_find(node, "function"))
        return read_function(node, campaign, err);
    if ((node->kind != NODE_SCALAR && !options_read(node, rows, &draft, &campaign->arena, err)) ||
        !load_file(draft.file, campaign, err) || !lay_over(draft.properties, campaign, err) ||
        !workload_attach_files(campaign->properties, campaign->path, err))
        return false;
    campaign->workload = workload_new(campaign->properties, &warner, err);
    if (campaign->workload)
        campaign->summary = workload_summarize(campaign->workload);
    return campaign->workload != NULL;
}
