#include "controller/campaign/campaign.h"

#include <stdlib.h>

#include "common/clock.h"
#include "common/currency.h"
#include "common/text.h"
#include "controller/campaign/sections.h"
#include "controller/studies/study.h"
#include "kvserver/store.h"

#define FORMAT 1
#define OPTIONS_LIMIT_BYTES (256 << 10)
#define MAX_STUDIES 8

const char *const setup_names[] = {"integrated", "network", "disaggregated", NULL};

/* The campaign, and the keys that are read in a second step. */
struct draft {
    struct campaign campaign;
    uint64_t version;
    const struct node *workload, *reference, *setups, *platforms, *studies[MAX_STUDIES];
};

#define AT(field) offsetof(struct draft, field)
#define CAMPAIGN_AT(field) offsetof(struct campaign, field)

static const struct option_row rocksdb_rows[] = {
    {"options", OPTION_TEXT, CAMPAIGN_AT(options), .help = "name=value;name=value"},
    {"options_file", OPTION_PATH, CAMPAIGN_AT(options_file), .help = "a RocksDB OPTIONS file"},
    {0},
};

static const struct option_row medium_rows[] = {
    {"cost", OPTION_DOLLARS, offsetof(struct figures, cost), .help = "one drive's price"},
    {"power", OPTION_WATTS, offsetof(struct figures, watts), .help = "one drive's, such as 3 W"},
    {"volume", OPTION_VOLUME, offsetof(struct figures, volume_m3),
     .help = "one drive's, such as 100x70x7 mm"},
    {0},
};

static const struct option_row timeout_rows[] = {
    {"outage", OPTION_DURATION, offsetof(struct timeouts, outage_ns), .fallback = "20s", .min = 0.5,
     .max = 36000, .help = "how long an agent may be unreachable"},
    {"stall", OPTION_DURATION, offsetof(struct timeouts, stall_ns), .fallback = "20s", .min = 1,
     .max = 86400, .help = "how long a store may finish no operation"},
    {"lease", OPTION_DURATION, offsetof(struct timeouts, lease_ns), .fallback = "60s", .min = 1,
     .max = 86400, .help = "how long an agent waits for a silent controller"},
    {0},
};

static const struct option_row access_rows[] = {
    {"token_file", OPTION_PATH, offsetof(struct agent_address, token_file),
     .help = "a file that holds the agents' token"},
    {"ca_file", OPTION_PATH, offsetof(struct agent_address, ca_file),
     .help = "the agents' certificates, in PEM"},
    {0},
};

static const struct option_row own_rows[] = {
    {"version", OPTION_COUNT, AT(version), .fallback = "1", .min = 1, .help = "1"},
    {"name", OPTION_TEXT, AT(campaign.name), .help = "the report's title"},
    {"workload", OPTION_NODE, AT(workload), .help = "{file: a}"},
    {"rocksdb", OPTION_SECTION, AT(campaign), .section = rocksdb_rows},
    {"precondition", OPTION_CHOICE, AT(campaign.precondition), .fallback = "none",
     .choices = precondition_profile_names},
    {"measure", OPTION_SECTION, AT(campaign.measure), .section = measure_rows},
    {"medium", OPTION_SECTION, AT(campaign.medium), .section = medium_rows},
    {"reference", OPTION_NODE, AT(reference), .help = "a platform's name"},
    {"setups", OPTION_NODE, AT(setups), .help = "[integrated, network, disaggregated]"},
    {"platforms", OPTION_NODE, AT(platforms), .required = true,
     .help = "NAME: {agent: local, media: ...} for each"},
    {"timeouts", OPTION_SECTION, AT(campaign.timeouts), .section = timeout_rows},
    {"access", OPTION_SECTION, AT(campaign.access), .section = access_rows},
    {"local_config", OPTION_PATH, AT(campaign.access.config),
     .help = "a configuration file for the local agent"},
};

static const struct option_row *all_rows(struct arena *arena) {
    struct option_row *rows =
        arena_alloc(arena, COUNT_OF(own_rows) + MAX_STUDIES + 1, sizeof *rows);
    memcpy(rows, own_rows, sizeof own_rows);
    for (size_t i = 0; i < MAX_STUDIES && studies[i]; i++)
        rows[COUNT_OF(own_rows) + i] = (struct option_row){
            studies[i]->key, OPTION_NODE, .offset = AT(studies) + i * sizeof(struct node *)};
    return rows;
}

static void keep_warning(void *context, const char *message) {
    struct campaign *campaign = context;
    for (size_t i = 0; i < campaign->warning_count; i++)
        if (string_equal(campaign->warnings[i], message))
            return;
    log_warning("%s", message);
    *ARRAY_PUSH(campaign->warnings, campaign->warning_count) =
        arena_printf(&campaign->arena, "%s", message);
}

struct warner campaign_warner(struct campaign *campaign) {
    return (struct warner){keep_warning, campaign};
}

/* Before the other keys, since a later format may have keys that this one lacks. */
static bool check_version(const struct node *root, struct error *err) {
    const struct node *node = node_find(root, "version");
    uint64_t version = FORMAT;
    if (node && node->kind != NODE_NULL &&
        !options_read_value(node, &own_rows[0], &version, NULL, err))
        return false;
    return version == FORMAT ||
           node_error(node, err, "this mbwuctl reads version %d only; upgrade it", FORMAT);
}

static bool read_setups(const struct node *node, struct campaign *campaign, struct error *err) {
    static const struct option_row row = {.type = OPTION_CHOICE, .choices = setup_names};
    struct node_list list = node_as_list(node);
    campaign->setups[SETUP_INTEGRATED] = !node;
    for (size_t i = 0; i < list.count; i++) {
        enum setup setup;
        if (!options_read_value(&list.items[i], &row, &setup, &campaign->arena, err))
            return false;
        campaign->setups[setup] = true;
    }
    return true;
}

const struct platform *campaign_find_platform(const struct campaign *campaign,
                                              const struct node *name, struct error *err) {
    CLEANUP(buffer_release) struct buffer names = {0};
    for (size_t i = 0; i < campaign->platform_count; i++) {
        if (string_equal(campaign->platforms[i].name, name->text))
            return &campaign->platforms[i];
        buffer_printf(&names, "%s%s", i ? ", " : "", campaign->platforms[i].name);
    }
    node_error(name, err, "there is no such platform; name one of: %s", buffer_text(&names));
    return NULL;
}

static bool choose_reference(const struct node *node, struct campaign *campaign,
                             struct error *err) {
    campaign->reference = node ? campaign_find_platform(campaign, node, err) : campaign->platforms;
    if (!campaign->reference)
        return false;
    return !campaign->reference->servers ||
           node_error(node ? node : campaign->reference->node, err,
                      "an outside server cannot measure the unit, since its caches cannot be "
                      "turned off; name another platform as 'reference'");
}

static bool check_stores(struct campaign *campaign, struct error *err) {
    const struct node *rocksdb = node_find(campaign->root, "rocksdb");
    struct warner warner = campaign_warner(campaign);
    if (campaign->options_file) {
        campaign->options_text =
            arena_own(&campaign->arena, text_read_file_warning(campaign->options_file,
                                                               OPTIONS_LIMIT_BYTES, &warner, err));
        if (!campaign->options_text)
            return node_error(node_find(rocksdb, "options_file"), err, "%s", err->message);
    }
    struct store_config config = {.table = campaign->summary.table,
                                  .options_text = campaign->options_text,
                                  .options = campaign->options,
                                  .options_name = campaign->options_file,
                                  .warner = warner};
    if (rocksdb && !store_check_config(&config, err)) {
        const struct node *only = rocksdb->count == 1 ? rocksdb->items : rocksdb;
        return node_error(only, err, "%s", err->message);
    }
    for (size_t i = 0; i < campaign->platform_count; i++) {
        const struct platform *platform = &campaign->platforms[i];
        config = (struct store_config){.engine = platform->engine,
                                       .engine_options = platform->engine_options,
                                       .warner = warner};
        if (!store_check_config(&config, err))
            return node_error(platform->node, err, "%s", err->message);
        if (platform_has_hash_engine(platform) && campaign->summary.scan_share > 0)
            return node_error(node_find(platform->node, "engine"), err,
                              "the workload scans, which the hash engine cannot do; use rocksdb, "
                              "or a workload without scans");
    }
    return true;
}

static bool read_studies(struct draft *draft, struct error *err) {
    struct campaign *campaign = &draft->campaign;
    for (size_t i = 0; i < MAX_STUDIES; i++) {
        if (!draft->studies[i])
            continue;
        const void *settings = studies[i]->read(draft->studies[i], campaign, err);
        if (!settings)
            return false;
        *ARRAY_PUSH(campaign->studies, campaign->study_count) =
            (struct study_choice){studies[i], settings};
    }
    return draft->workload || campaign->study_count ||
           node_error(campaign->root, err,
                      "the key 'workload' is missing; add it, as in 'workload: {file: a}'");
}

static const char *name_from_path(const char *path, struct arena *arena) {
    const char *base = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    const char *dot = strrchr(base, '.');
    json_auto_t *as_text = json_string(base);
    if (!as_text)
        return "campaign";
    return arena_printf(arena, "%.*s", (int)(dot && dot > base ? dot - base : (long)strlen(base)),
                        base);
}

static bool read_campaign(const char *path, struct draft *draft, struct error *err) {
    struct campaign *campaign = &draft->campaign;
    struct arena *arena = &campaign->arena;
    campaign->path = arena_printf(arena, "%s", path);
    campaign->name = name_from_path(path, arena);
    const struct node *root = campaign->root = document_load(path, arena, err);
    if (!root || !check_version(root, err) ||
        !options_read(root, all_rows(arena), draft, arena, err) ||
        !currency_agree_document(&campaign->currency, root, err))
        return false;
    if (campaign->timeouts.lease_ns < 2 * campaign->timeouts.outage_ns)
        return node_error(node_find(root, "timeouts"), err,
                          "agents would give up during an outage; make 'lease' at least %g s",
                          2 * clock_seconds(campaign->timeouts.outage_ns));
    return section_read_measure(node_find(root, "measure"), campaign, err) &&
           (!draft->workload || section_read_workload(draft->workload, campaign, err)) &&
           read_setups(draft->setups, campaign, err) &&
           section_read_platforms(draft->platforms, campaign, err) &&
           choose_reference(draft->reference, campaign, err) && check_stores(campaign, err) &&
           read_studies(draft, err);
}

struct campaign *campaign_load(const char *path, struct error *err) {
    struct draft *draft = xcalloc(1, sizeof *draft);
    if (read_campaign(path, draft, err))
        return &draft->campaign;
    campaign_free(&draft->campaign);
    return NULL;
}

void campaign_free(struct campaign *campaign) {
    if (!campaign)
        return;
    workload_free(campaign->workload);
    properties_free(campaign->properties);
    free(campaign->warnings);
    free(campaign->agents);
    free(campaign->studies);
    arena_release(&campaign->arena);
    free(campaign);
}

void campaign_cleanup(struct campaign **campaign) {
    campaign_free(*campaign);
}
