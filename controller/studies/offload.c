/* Reads and plans the `offload:` section. */
#include "controller/studies/offload.h"

#include <math.h>

#include "controller/bep/quantity.h"
#include "controller/campaign/sections.h"
#include "offload/host/placement.h"
#include "offload/link/tuning.h"

#define START_S 0.3 /* of one trial's processes */

static const char *usual_placements[] = {"host", "0.2",   "0.4",     "0.6",
                                         "0.8",  "drive", "dynamic", "filter"};

struct draft {
    struct offload_settings settings;
    uint64_t page_bytes, queue, host_threads, drive_threads;
    const struct node *host, *drive, *functions, *placements, *links, *drive_cpus;
};

#define AT(field) offsetof(struct draft, field)

static const struct option_row rows[] = {
    {"host", OPTION_NODE, AT(host), .required = true, .help = "a platform's name"},
    {"drive", OPTION_NODE, AT(drive), .required = true, .help = "a platform's name"},
    {"functions", OPTION_NODE, AT(functions), .required = true,
     .help = "[tpch-q6, {name: grep, pattern: ERROR}]"},
    {"size", OPTION_BYTES, AT(settings.size_bytes), .fallback = "1GiB", .min = 0x1p16,
     .max = 0x1p44, .help = "of each function's input, such as 4GiB"},
    {"passes", OPTION_COUNT, AT(settings.passes), .fallback = "3", .min = 1, .max = 1000,
     .help = "how often each time is taken"},
    {"placements", OPTION_NODE, AT(placements), .help = "[host, 0.5, drive, dynamic, filter]"},
    {"links", OPTION_NODE, AT(links), .help = "bandwidths, such as [100MB/s, 50MB/s]"},
    {"drive_cpus", OPTION_NODE, AT(drive_cpus), .help = "cores, such as [0.05, 0.1]"},
    {"page", OPTION_BYTES, AT(page_bytes), .min = 0x1p12, .max = 0x1p20, .help = "such as 256KiB"},
    {"queue", OPTION_COUNT, AT(queue), .min = 1, .max = 1000,
     .help = "pages in the drive's task queue"},
    {"host_threads", OPTION_COUNT, AT(host_threads), .min = 1, .max = 1000, .help = "such as 4"},
    {"drive_threads", OPTION_COUNT, AT(drive_threads), .min = 1, .max = 1000, .help = "such as 2"},
    {0},
};

static bool read_placements(const struct node *node, struct offload_settings *settings,
                            struct arena *arena, struct error *err) {
    struct node_list list = node_as_list(node);
    settings->placement_count = node ? list.count : COUNT_OF(usual_placements);
    settings->placements = node ? arena_alloc(arena, list.count, sizeof(char *)) : usual_placements;
    for (size_t i = 0; i < list.count; i++) {
        const struct node *item = &list.items[i];
        struct placement placement;
        if (!placement_parse(item->text ? item->text : "", &placement, err))
            return node_locate(item, err), false;
        settings->placements[i] = !placement_uses_host(placement)    ? "drive"
                                  : !placement_uses_drive(placement) ? "host"
                                                                     : item->text;
    }
    return true;
}

static bool read_sweep(const struct node *node, bool links, struct offload_sweep *sweep,
                       struct arena *arena, struct error *err) {
    struct node_list list = node_as_list(node);
    *sweep = (struct offload_sweep){arena_alloc(arena, list.count + 1, sizeof(double)), list.count};
    for (size_t i = 0; i < list.count; i++) {
        const struct node *item = &list.items[i];
        Offload__Tuning tuning = OFFLOAD__TUNING__INIT;
        double *value = links ? &tuning.link_bytes_per_s : &tuning.drive_cpus;
        if (!(links ? quantity_bandwidth(item, value, err)
                    : quantity_positive(item, UNIT_NUMBER, value, err)))
            return false;
        if (!tuning_settle(&tuning, &tuning, err))
            return node_locate(item, err), false;
        sweep->values[i] = *value;
    }
    return true;
}

static const void *read_section(const struct node *section, struct campaign *campaign,
                                struct error *err) {
    struct arena *arena = &campaign->arena;
    struct draft *draft = arena_alloc(arena, 1, sizeof *draft);
    struct offload_settings *settings = &draft->settings;
    if (!options_read(section, rows, draft, arena, err) ||
        !(settings->host = study_find_platform(campaign, draft->host, err)) ||
        !(settings->drive = study_find_platform(campaign, draft->drive, err)) ||
        !function_read_list(draft->functions, &settings->functions, arena, err) ||
        !read_placements(draft->placements, settings, arena, err) ||
        !read_sweep(draft->links, true, &settings->links, arena, err) ||
        !read_sweep(draft->drive_cpus, false, &settings->drive_cpus, arena, err))
        return NULL;
    if (settings->host == settings->drive)
        return node_error(draft->drive, err, "this is the host; name another platform"), NULL;
    Offload__Tuning *tuning = &settings->tuning, settled;
    offload__tuning__init(tuning);
    tuning->page_bytes = (uint32_t)draft->page_bytes;
    tuning->queue = (uint32_t)draft->queue;
    tuning->host_threads = (uint32_t)draft->host_threads;
    tuning->drive_threads = (uint32_t)draft->drive_threads;
    return tuning_settle(tuning, &settled, err) ? settings : (node_locate(section, err), NULL);
}

static void plan_steps(const void *context, struct plan *plan) {
    const struct offload_settings *settings = context;
    double trials = (double)(settings->placement_count + 2 + 3 * settings->links.count +
                             settings->drive_cpus.count);
    double link = settings->links.count ? settings->links.values[0] : INFINITY;
    double pass_s = (double)settings->size_bytes / fmin(link, PLAN_FILL_BYTES_PER_S);
    struct step step = {settings->drive,     .name = "offload",
                        .slots = 1,          .data_bytes = (double)settings->size_bytes,
                        .prepares = 1,       .expected_s = 1,
                        .caching_off = true, .functions = settings->functions};
    plan_add(plan, step);
    plan_add(plan,
             (struct step){settings->host, .name = "offload", .functions = settings->functions,
                           .expected_s = (double)settings->functions.count * trials *
                                         (START_S + pass_s * (double)settings->passes)});
}

const struct study offload_study = {"offload", read_section, plan_steps, offload_run};
