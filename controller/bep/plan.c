#include "controller/bep/plan.h"

#include <math.h>

#define MOST_SYSTEMS 32
#define MOST_ROOM 1024
#define MOST_DOLLARS 1e12

const struct option_row plan_slowdown_rows[] = {
    {"transfer", OPTION_NUMBER, offsetof(struct bep_stages, transfer),
     "how many times longer the busy host takes to transfer; 1 when idle", .min = 1, .max = 1e9},
    {"compute", OPTION_NUMBER, offsetof(struct bep_stages, compute),
     "how many times longer the busy host takes to compute; 1 when idle", .min = 1, .max = 1e9},
    {0},
};

static void take_known(double *field, double value) {
    if (!isnan(value))
        *field = value;
}

void plan_apply_host(const struct plan_host *host, struct bep_model *model) {
    take_known(&model->cores, host->cores ? (double)host->cores : NAN);
    take_known(&model->k_limit, host->k_limit ? (double)host->k_limit : NAN);
    take_known(&model->slowdown.transfer, host->slowdown.transfer);
    take_known(&model->slowdown.compute, host->slowdown.compute);
}

static bool read_sweep(const struct node *node, struct bep_profile *profile, struct arena *arena,
                       struct error *err) {
    struct sweep {
        const struct node *cores, *k_limit;
    } sweep;
    static const struct option_row rows[] = {
        {"cores", OPTION_NODE, .offset = offsetof(struct sweep, cores)},
        {"k_limit", OPTION_NODE, .offset = offsetof(struct sweep, k_limit)},
        {0},
    };
    return options_read(node, rows, &sweep, arena, err) &&
           quantity_counts(sweep.cores, PLAN_MOST_CORES, &profile->sweep_cores, err) &&
           quantity_counts(sweep.k_limit, 1e9, &profile->sweep_k_limits, err);
}

static bool read_prices(const struct node *node, struct bep_prices *prices, struct arena *arena,
                        struct error *err) {
#define PRICE(key, help, least)                                                           \
    {                                                                                     \
#key, OPTION_DOLLARS, offsetof(struct bep_prices, key), help, .min = (least),     \
                                                                      .max = MOST_DOLLARS \
    }
    static const struct option_row rows[] = {
        PRICE(host, "the host without drives", 0),
        PRICE(csd_host, "a host for computational drives alone, without them", 0),
        PRICE(core, "one host core, on top of the host's price", 0),
        PRICE(ssd, "one plain drive", 0.01),
        PRICE(csd, "one computational drive", 0.01),
        {0},
    };
    struct bep_prices given;
    if (!options_read(node, rows, &given, arena, err))
        return false;
    for (const struct option_row *row = rows; row->key; row++)
        take_known((double *)((char *)prices + row->offset),
                   *(double *)((char *)&given + row->offset));
    return true;
}

static bool require_price(const struct node *user, const char *key, double price,
                          struct error *err) {
    return !isnan(price) || node_error(user, err, "this needs prices.%s; add it", key);
}

static bool read_system(const struct node *node, const struct bep_prices *prices,
                        struct bep_system *system, struct arena *arena, struct error *err) {
#define AT(field) offsetof(struct bep_system, field)
    static const struct option_row rows[] = {
        {"name", OPTION_TEXT, AT(name), "what the report calls it", .required = true},
        {"cost", OPTION_DOLLARS, AT(host_cost), "its host, without drives", .max = MOST_DOLLARS},
        {"ssds", OPTION_COUNT, AT(ssds), "its plain drives", .max = 1e9},
        {"csds", OPTION_COUNT, AT(csds), "its computational drives", .max = 1e9},
        {"cores", OPTION_COUNT, AT(cores), "its host's cores", .min = 1, .max = PLAN_MOST_CORES},
        {"slowdown", OPTION_SECTION, AT(slowdown), .section = plan_slowdown_rows},
        {0},
    };
    if (!options_read(node, rows, system, arena, err))
        return false;
    if (system->ssds + system->csds == 0)
        return node_error(node, err, "this system has no drives; give it 'ssds', 'csds' or both");
    bool has_host = !isnan(system->host_cost) || (!system->ssds && !isnan(prices->csd_host));
    return (has_host || require_price(node, "host, or its own 'cost'", prices->host, err)) &&
           (!system->ssds || require_price(node, "ssd", prices->ssd, err)) &&
           (!system->csds || require_price(node, "csd", prices->csd, err));
}

static bool read_systems(const struct node *node, struct bep_profile *profile, struct arena *arena,
                         struct error *err) {
    if (node->kind != NODE_LIST || node->count == 0 || node->count > MOST_SYSTEMS)
        return node_error(node, err,
                          "give a list of 1 to %d systems, the baseline first, such as "
                          "'- {name: plain, cost: 1828, ssds: 12}'",
                          MOST_SYSTEMS);
    profile->systems = arena_alloc(arena, node->count, sizeof *profile->systems);
    profile->system_count = node->count;
    for (size_t i = 0; i < node->count; i++)
        if (!read_system(&node->items[i], &profile->prices, &profile->systems[i], arena, err))
            return false;
    return true;
}

struct mix_keys {
    uint64_t slots, cores, min_drives;
    const struct node *throughput, *time, *speedup;
};

static bool read_goal(const struct node *node, const struct mix_keys *mix,
                      struct bep_profile *profile, struct error *err) {
    if (!!mix->throughput + !!mix->time + !!mix->speedup > 1)
        return node_error(node, err, "give only one of 'throughput', 'time' and 'speedup'");
    if (mix->throughput && isnan(profile->size_bytes))
        return node_error(mix->throughput, err,
                          "this needs the data's 'size'; add it, or give 'time' or 'speedup'");
    if (mix->time && profile->relative_times)
        return node_error(mix->time, err, "ratios give no times; give 'speedup' instead");
    return quantity_bandwidth(mix->throughput, &profile->goal.bytes_per_s, err) &&
           quantity_positive(mix->time, UNIT_SECONDS, &profile->goal.seconds, err) &&
           quantity_positive(mix->speedup, UNIT_NUMBER, &profile->goal.drives, err);
}

static bool read_mix(const struct node *node, struct bep_profile *profile, struct arena *arena,
                     struct error *err) {
#define MIX(field) offsetof(struct mix_keys, field)
    static const struct option_row rows[] = {
        {"slots", OPTION_COUNT, MIX(slots), "the most drives that the system holds",
         .required = true, .min = 1, .max = MOST_ROOM},
        {"cores", OPTION_COUNT, MIX(cores), "the most cores that its host can have", .min = 1,
         .max = MOST_ROOM},
        {"min_drives", OPTION_COUNT, MIX(min_drives), "the drives that the data needs for room",
         .min = 1, .max = MOST_ROOM},
        {"throughput", OPTION_NODE, .offset = MIX(throughput)},
        {"time", OPTION_NODE, .offset = MIX(time)},
        {"speedup", OPTION_NODE, .offset = MIX(speedup)},
        {0},
    };
    struct mix_keys mix = {.cores = (uint64_t)fmin(profile->model.cores, MOST_ROOM)};
    if (!options_read(node, rows, &mix, arena, err))
        return false;
    if (mix.min_drives > mix.slots)
        return node_error(node_find(node, "min_drives"), err, "give no more than 'slots'");
    profile->room = (struct bep_room){mix.slots, mix.cores, mix.min_drives};
    const struct bep_prices *prices = &profile->prices;
    return require_price(node, "host", prices->host, err) &&
           require_price(node, "ssd", prices->ssd, err) &&
           require_price(node, "csd", prices->csd, err) &&
           (mix.cores <= profile->model.cores || require_price(node, "core", prices->core, err)) &&
           read_goal(node, &mix, profile, err);
}

bool plan_apply(const struct plan_nodes *nodes, struct bep_profile *profile, struct arena *arena,
                struct error *err) {
    return quantity_counts(nodes->target, 1e9, &profile->targets, err) &&
           read_sweep(nodes->sweep, profile, arena, err) &&
           read_prices(nodes->prices, &profile->prices, arena, err) &&
           (!nodes->systems || read_systems(nodes->systems, profile, arena, err)) &&
           (!nodes->mix || read_mix(nodes->mix, profile, arena, err));
}

struct bep_profile bep_profile_blank(void) {
    return (struct bep_profile){.model = {{NAN, NAN}, {NAN, NAN}, {1, 1}, 1, INFINITY},
                                .size_bytes = NAN,
                                .prices = {NAN, NAN, NAN, NAN, NAN},
                                .goal = {NAN, NAN, NAN}};
}

bool bep_plan_read(const struct node *plan, struct bep_profile *profile, struct arena *arena,
                   struct error *err) {
    struct keys {
        struct plan_host machine;
        struct plan_nodes plan;
    } keys = {0};
    static const struct option_row rows[] = {
        PLAN_HOST_ROWS(struct keys), PLAN_ROWS(struct keys), {0}};
    if (!options_read(plan, rows, &keys, arena, err))
        return false;
    plan_apply_host(&keys.machine, &profile->model);
    return plan_apply(&keys.plan, profile, arena, err);
}
