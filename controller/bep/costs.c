/* What systems cost, beside what the model says that they deliver. */
#include <math.h>

#include "controller/analysis/put.h"
#include "controller/bep/solve.h"

#define FRONTIER_POINTS 24

static const char *const assumptions[] = {
    "The data can be divided among the drives in any proportion, and is placed so that all finish "
    "together.",
    "The host transfers from its plain drives and then computes; the two do not overlap, and its "
    "compute time falls in proportion to its cores.",
    "Plain drives add bandwidth up to k_limit. Computational drives use neither the host's bus nor "
    "its cores, and their results cost nothing to gather.",
    "A system has at least one core. Its cost is the purchase price of its host, cores and drives, "
    "without power or upkeep.",
};

struct outcome {
    double cost, rate;
};

static struct outcome add_system(json_t *list, const struct bep_profile *profile,
                                 const struct bep_system *system, const struct outcome *baseline) {
    struct bep_model model = profile->model;
    struct bep_prices prices = profile->prices;
    double ssds = (double)system->ssds, csds = (double)system->csds;
    if (system->cores)
        model.cores = (double)system->cores;
    if (!isnan(system->slowdown.transfer))
        model.slowdown.transfer = system->slowdown.transfer;
    if (!isnan(system->slowdown.compute))
        model.slowdown.compute = system->slowdown.compute;
    if (!isnan(system->host_cost))
        prices = (struct bep_prices){system->host_cost, NAN, NAN, prices.ssd, prices.csd};
    double cores = ssds > 0 || system->cores ? model.cores : 1;
    struct outcome own = {bep_system_cost(&prices, ssds, csds, cores),
                          bep_mixed_rate(&model, ssds, csds)};
    json_t *item = append_object(list);
    put_text(item, "name", system->name);
    put_whole(item, "ssds", ssds);
    put_whole(item, "csds", csds);
    put_whole(item, "cores", ssds > 0 ? cores : NAN);
    put_number(item, "cost", own.cost);
    put_number(item, "throughput", bep_throughput(profile, own.rate));
    put_number(item, "time_s", profile->relative_times ? NAN : 1 / own.rate);
    put_number(item, "saving", baseline ? 1 - own.cost / baseline->cost : NAN);
    put_number(item, "throughput_ratio", baseline ? own.rate / baseline->rate : NAN);
    put_number(item, "saving_per_throughput",
               baseline ? 1 - own.cost / own.rate / (baseline->cost / baseline->rate) : NAN);
    return own;
}

/* Returns the baseline's rate. Unless the plan lists systems, they are the two that break even. */
static double put_systems(json_t *entry, const struct bep_profile *profile) {
    uint64_t bep = (uint64_t)fmin(bep_count(&profile->model), BEP_MOST_DRIVES);
    const struct bep_system even[] = {{"Plain drives", NAN, bep, 0, 0, {NAN, NAN}},
                                      {"Computational drives", NAN, 0, bep, 0, {NAN, NAN}}};
    const struct bep_system *systems = profile->system_count ? profile->systems : even;
    json_t *list = json_array();
    struct outcome baseline = add_system(list, profile, &systems[0], NULL);
    for (size_t i = 1; i < (profile->system_count ? profile->system_count : COUNT_OF(even)); i++)
        add_system(list, profile, &systems[i], &baseline);
    put(entry, "systems", list);
    return baseline.rate;
}

static json_t *describe_mix(const struct bep_profile *profile, const struct bep_mix *mix) {
    if (!mix->found)
        return NULL;
    json_t *item = json_object();
    put_whole(item, "ssds", mix->ssds);
    put_whole(item, "csds", mix->csds);
    put_whole(item, "cores", mix->cores);
    put_number(item, "cost", mix->cost);
    put_number(item, "throughput", bep_throughput(profile, mix->rate));
    return item;
}

static void put_mixes(json_t *item, const struct bep_profile *profile, double rate) {
    struct bep_mixes mixes =
        bep_cheapest_mixes(&profile->model, &profile->prices, &profile->room, rate);
    put_number(item, "target", bep_throughput(profile, rate));
    put(item, "cheapest", describe_mix(profile, &mixes.cheapest));
    put(item, "plain", describe_mix(profile, &mixes.plain));
    put(item, "computational", describe_mix(profile, &mixes.computational));
}

static double goal_rate(const struct bep_profile *profile, double otherwise) {
    const struct bep_goal *goal = &profile->goal;
    if (!isnan(goal->bytes_per_s))
        return goal->bytes_per_s / profile->size_bytes;
    if (!isnan(goal->seconds))
        return 1 / goal->seconds;
    return isnan(goal->drives) ? otherwise : bep_mixed_rate(&profile->model, 0, goal->drives);
}

static json_t *describe_search(const struct bep_profile *profile, double rate) {
    double highest = bep_highest_rate(&profile->model, &profile->room);
    json_t *search = json_object(), *frontier = json_array(), *assumed = json_array();
    put_whole(search, "slots", profile->room.slots);
    put_whole(search, "cores", profile->room.cores);
    put_mixes(search, profile, rate);
    put_number(search, "highest_throughput", bep_throughput(profile, highest));
    for (size_t i = 0; i < COUNT_OF(assumptions); i++)
        say(assumed, "%s", assumptions[i]);
    for (int i = 1; i <= FRONTIER_POINTS; i++)
        put_mixes(append_object(frontier), profile, highest * i / FRONTIER_POINTS);
    put(search, "assumptions", assumed);
    put(search, "frontier", frontier);
    return search;
}

void bep_put_costs(json_t *entry, const struct bep_profile *profile) {
    double baseline_rate = put_systems(entry, profile);
    put(entry, "mix",
        profile->room.slots ? describe_search(profile, goal_rate(profile, baseline_rate)) : NULL);
}
