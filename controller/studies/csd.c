/* Reads and plans the `csd:` section. */
#include "controller/studies/csd.h"

#include <math.h>

#include "common/options.h"
#include "controller/campaign/sections.h"
#include "offload/functions/builtin.h"

const char *const csd_pressure_names[] = {"memory", "cpu", "io", NULL};
static const struct function_choice usual_functions[] = {
    {.name = "count"}, {.name = "vector-add"}, {.name = "array-merge"}, {.name = "pagerank"}};

struct draft {
    struct csd_settings settings;
    const struct node *host, *drive, *functions, *threads, *pressure, *arrays;
};

#define AT(field) offsetof(struct draft, field)

static const struct option_row rows[] = {
    {"host", OPTION_NODE, AT(host), .required = true, .help = "a platform's name"},
    {"drive", OPTION_NODE, AT(drive), .required = true,
     .help = "a platform's name; or several alike, to run arrays"},
    {"functions", OPTION_NODE, AT(functions), .help = "[count, {name: pagerank, iterations: 5}]"},
    {"size", OPTION_BYTES, AT(settings.size_bytes), .fallback = "1GiB", .min = 0x1p20,
     .max = 0x1p44, .help = "of each function's input, such as 4GiB"},
    {"chunk", OPTION_BYTES, AT(settings.chunk_bytes), .min = 0x1p18, .max = 0x1p40,
     .help = "the input that is in memory at once, such as 256MiB"},
    {"passes", OPTION_COUNT, AT(settings.passes), .fallback = "5", .min = 1, .max = 1000,
     .help = "how often each time is taken"},
    {"threads", OPTION_NODE, AT(threads), .help = "auto, or a list such as [1, 2, 4]"},
    {"pressure", OPTION_NODE, AT(pressure), .help = "[memory, cpu, io], or []"},
    {"arrays", OPTION_NODE, AT(arrays), .help = "numbers of drives to really run, such as [2, 4]"},
    {"plan", OPTION_NODE, AT(settings.plan), .help = "{cores: 4, k_limit: 8}"},
    {0},
};

static bool read_platforms(struct draft *draft, struct campaign *campaign, struct error *err) {
    struct csd_settings *settings = &draft->settings;
    struct node_list list = node_as_list(draft->drive);
    if (!(settings->host = study_find_platform(campaign, draft->host, err)))
        return false;
    if (list.count == 0)
        return node_error(draft->drive, err, "name the drive's platform");
    settings->drives = arena_alloc(&campaign->arena, list.count, sizeof *settings->drives);
    for (size_t i = 0; i < list.count; i++) {
        const struct platform *drive = study_find_platform(campaign, &list.items[i], err);
        if (!drive)
            return false;
        if (drive == settings->host)
            return node_error(&list.items[i], err, "this is the host; name another platform");
        for (size_t earlier = 0; earlier < i; earlier++)
            if (settings->drives[earlier]->agent == drive->agent)
                return node_error(&list.items[i], err,
                                  "the drives of an array work at once, so each needs an agent of "
                                  "its own");
        settings->drives[settings->drive_count++] = drive;
    }
    return true;
}

/* Transfer and compute are timed inside the agent's own job, so only our own code may run. */
static bool read_functions(const struct node *node, struct function_list *list, struct arena *arena,
                           struct error *err) {
    *list = (struct function_list){usual_functions, COUNT_OF(usual_functions)};
    if (node && !function_read_list(node, list, arena, err))
        return false;
    for (size_t i = 0; i < list->count; i++) {
        const struct function_choice *function = &list->items[i];
        if (!function_check_offered(function, NULL, NULL, 0, err))
            return false;
        if (!builtin_find(function->name))
            return node_error(function->node, err,
                              "this section takes no chain; name one function");
    }
    return true;
}

static bool read_pressures(const struct node *node, struct csd_settings *settings,
                           struct error *err) {
    static const struct option_row row = {.type = OPTION_CHOICE, .choices = csd_pressure_names};
    struct node_list list = node_as_list(node);
    for (size_t kind = 0; kind < CSD_PRESSURES; kind++)
        settings->pressures[kind] = !node;
    for (size_t i = 0; i < list.count; i++) {
        int kind;
        if (!options_read_value(&list.items[i], &row, &kind, NULL, err))
            return false;
        settings->pressures[kind] = true;
    }
    return true;
}

static unsigned largest_array(const struct csd_settings *settings) {
    return settings->arrays.count ? settings->arrays.values[settings->arrays.count - 1] : 1;
}

static bool check_arrays(const struct draft *draft, struct error *err) {
    const struct csd_settings *settings = &draft->settings;
    unsigned most = largest_array(settings),
             slots = settings->host->outfits[SETUP_INTEGRATED].slots;
    return (most <= slots && most <= settings->drive_count) ||
           node_error(draft->arrays, err,
                      "an array of %u needs that many media on the host, which has %u, and that "
                      "many platforms under 'drive', which has %zu",
                      most, slots, settings->drive_count);
}

/* A computational drive costs what its platform and a medium do. */
static bool read_plan(struct csd_settings *settings, struct campaign *campaign, struct error *err) {
    struct bep_profile profile = bep_profile_blank();
    profile.size_bytes = (double)settings->size_bytes;
    profile.prices.host = settings->host->outfits[SETUP_INTEGRATED].figures.cost;
    profile.prices.ssd = campaign->medium.cost;
    profile.prices.csd = settings->drives[0]->outfits[SETUP_INTEGRATED].figures.cost +
                         fmax(campaign->medium.cost, 0);
    settings->prices = profile.prices;
    if (!bep_plan_read(settings->plan, &profile, &campaign->arena, err))
        return false;
    settings->cores = (uint64_t)fmin(profile.model.cores, API_MAX_THREADS);
    return true;
}

static const void *read_section(const struct node *section, struct campaign *campaign,
                                struct error *err) {
    struct arena *arena = &campaign->arena;
    struct draft *draft = arena_alloc(arena, 1, sizeof *draft);
    struct csd_settings *settings = &draft->settings;
    if (!options_read(section, rows, draft, arena, err))
        return NULL;
    bool ok =
        read_platforms(draft, campaign, err) &&
        read_functions(draft->functions, &settings->functions, arena, err) &&
        read_pressures(draft->pressure, settings, err) &&
        campaign_read_counts(campaign, draft->threads, API_MAX_THREADS, &settings->threads, err) &&
        campaign_read_counts(campaign, draft->arrays, API_MAX_MEDIA, &settings->arrays, err) &&
        check_arrays(draft, err) && read_plan(settings, campaign, err);
    return ok ? settings : NULL;
}

/* A medium holds a function's input, and an output that may be as large. */
static void add_step(const struct csd_settings *settings, const struct platform *platform,
                     double trials, struct plan *plan) {
    double pass_s = 2 * (double)settings->size_bytes / PLAN_FILL_BYTES_PER_S;
    double passes =
        (trials * (double)settings->functions.count + 1) * ((double)settings->passes + 1);
    plan_add(plan, (struct step){.platform = platform,
                                 .name = "csd",
                                 .slots = platform == settings->host ? largest_array(settings) : 1,
                                 .data_bytes = 2 * (double)settings->size_bytes,
                                 .prepares = 1,
                                 .expected_s = 1 + passes * pass_s,
                                 .caching_off = true});
}

static void plan_steps(const void *context, struct plan *plan) {
    const struct csd_settings *settings = context;
    double arrays = (double)settings->arrays.count, pressures = 0;
    double sweep = settings->threads.count ? (double)settings->threads.count : 3;
    for (size_t kind = 0; kind < CSD_PRESSURES; kind++)
        pressures += settings->pressures[kind];
    add_step(settings, settings->host, sweep + pressures + arrays, plan);
    for (size_t i = 0; i < largest_array(settings); i++)
        add_step(settings, settings->drives[i], i ? 0 : sweep + arrays, plan);
}

const struct study csd_study = {"csd", read_section, plan_steps, csd_run};
