/* A typed profile gives each of the four stages as a time or as a bandwidth, or all of them as the
 * paper's ratios. */
#include <math.h>

#include "controller/bep/plan.h"

struct side {
    const struct node *transfer, *bandwidth, *compute, *compute_rate;
    struct plan_host machine;
};

struct keys {
    uint64_t version;
    const char *name;
    const struct node *size, *ratios;
    struct side host, csd;
    struct plan_nodes plan;
};

#define STAGE_ROW(key) \
    { #key, OPTION_NODE, .offset = offsetof(struct side, key) }
#define STAGE_ROWS \
    STAGE_ROW(transfer), STAGE_ROW(bandwidth), STAGE_ROW(compute), STAGE_ROW(compute_rate)

static const struct option_row host_rows[] = {STAGE_ROWS, PLAN_HOST_ROWS(struct side), {0}};
static const struct option_row csd_rows[] = {STAGE_ROWS, {0}};
static const struct option_row rows[] = {
    {"host", OPTION_SECTION, offsetof(struct keys, host), .section = host_rows},
    {"csd", OPTION_SECTION, offsetof(struct keys, csd), .section = csd_rows},
    {"version", OPTION_COUNT, offsetof(struct keys, version), "the profile's format", .min = 1,
     .max = 1},
    {"name", OPTION_TEXT, offsetof(struct keys, name), .help = "the function's name"},
    {"size", OPTION_NODE, .offset = offsetof(struct keys, size)},
    {"ratios", OPTION_NODE, .offset = offsetof(struct keys, ratios)},
    PLAN_ROWS(struct keys),
    {0},
};

struct stage {
    const char *side, *time_key, *rate_key;
    const struct node *time, *rate;
    double *seconds;
};

static bool read_stage(const struct node *root, const struct stage *stage, double size_bytes,
                       struct error *err) {
    const struct node *side = node_find(root, stage->side);
    if (stage->time && stage->rate)
        return node_error(stage->rate, err, "'%s' says the same; give only one of the two",
                          stage->time_key);
    if (!stage->time && !stage->rate)
        return node_error(side ? side : root, err,
                          "%s.%s is missing; give it as a time such as 1.6s, or give %s.%s and "
                          "'size', or 'ratios'",
                          stage->side, stage->time_key, stage->side, stage->rate_key);
    if (stage->time)
        return quantity_positive(stage->time, UNIT_SECONDS, stage->seconds, err);
    double bytes_per_s;
    if (!quantity_bandwidth(stage->rate, &bytes_per_s, err))
        return false;
    *stage->seconds = size_bytes / bytes_per_s;
    return !isnan(size_bytes) ||
           node_error(stage->rate, err, "a bandwidth needs the data's size; add 'size: 4.8 GB'");
}

static bool read_ratios(const struct node *node, struct bep_model *model, struct arena *arena,
                        struct error *err) {
    struct ratio_nodes {
        const struct node *tx, *comp, *ssd;
    } nodes;
#define RATIO(key, help) \
    { #key, OPTION_NODE, offsetof(struct ratio_nodes, key), help, .required = true }
    static const struct option_row ratio_rows[] = {
        RATIO(tx, "R_tx: the drive's internal bandwidth over its external"),
        RATIO(comp, "R_comp: the host's compute time on all its cores over the drive's"),
        RATIO(ssd, "R_SSD: the host's transfer time over its compute time on all its cores"),
        {0},
    };
    struct bep_ratios ratios;
    if (!options_read(node, ratio_rows, &nodes, arena, err) ||
        !quantity_positive(nodes.tx, UNIT_NUMBER, &ratios.tx, err) ||
        !quantity_positive(nodes.comp, UNIT_NUMBER, &ratios.comp, err) ||
        !quantity_positive(nodes.ssd, UNIT_NUMBER, &ratios.ssd, err))
        return false;
    bep_set_ratios(model, ratios);
    return true;
}

static bool read_times(const struct node *root, const struct keys *keys,
                       struct bep_profile *profile, struct arena *arena, struct error *err) {
    struct bep_model *model = &profile->model;
    const struct side *host = &keys->host, *csd = &keys->csd;
    const struct stage stages[] = {
        {"host", "transfer", "bandwidth", host->transfer, host->bandwidth, &model->host.transfer},
        {"host", "compute", "compute_rate", host->compute, host->compute_rate,
         &model->host.compute},
        {"csd", "transfer", "bandwidth", csd->transfer, csd->bandwidth, &model->csd.transfer},
        {"csd", "compute", "compute_rate", csd->compute, csd->compute_rate, &model->csd.compute},
    };
    for (size_t i = 0; i < COUNT_OF(stages); i++) {
        const struct node *given = stages[i].time ? stages[i].time : stages[i].rate;
        if (keys->ratios && given)
            return node_error(given, err,
                              "'ratios' stands for all four times; remove one or other");
        if (!keys->ratios && !read_stage(root, &stages[i], profile->size_bytes, err))
            return false;
    }
    if (keys->ratios && keys->size)
        return node_error(keys->size, err, "ratios give no times for a size to go with; remove it");
    profile->relative_times = keys->ratios != NULL;
    return !keys->ratios || read_ratios(keys->ratios, model, arena, err);
}

bool bep_profile_read(const struct node *root, struct bep_profile *profile, struct arena *arena,
                      struct error *err) {
    struct keys keys = {0};
    *profile = bep_profile_blank();
    if (node_find(root, "platforms"))
        return node_error(root, err,
                          "this is a campaign, not a profile; run it, and give the run's folder");
    if (!options_read(root, rows, &keys, arena, err))
        return false;
    profile->name = keys.name;
    plan_apply_host(&keys.host.machine, &profile->model);
    if (!quantity_positive(keys.size, UNIT_BYTES, &profile->size_bytes, err) ||
        !read_times(root, &keys, profile, arena, err))
        return false;
    if (isinf(bep_closed_form(&profile->model)))
        return node_error(root, err,
                          "more than 10^12 drives would be needed; check the units of the times");
    return plan_apply(&keys.plan, profile, arena, err);
}
