#include "controller/plan/plan.h"

#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "common/clock.h"
#include "common/steady.h"
#include "controller/plan/search.h"
#include "controller/studies/study.h"

/* What the thread search takes: see docs/search.md. */
#define SEARCH_POINTS 9
#define HINTED_SEARCH_POINTS 6
#define STAGE_OVERHEAD_S 1.0 /* starting and stopping processes, making a file system */
#define POINT_OVERHEAD_S 0.15

const struct outfit *step_outfit(const struct step *step) {
    return &step->platform->outfits[step->setup];
}

size_t step_holder(const struct step *step) {
    return step->setup == SETUP_DISAGGREGATED ? step->platform->target : step->platform->agent;
}

bool step_is_cached(const struct step *step) {
    return step->platform->servers ||
           (!step->caching_off && !platform_has_hash_engine(step->platform));
}

unsigned step_next_media(const struct step *step, const struct measure *measure,
                         const struct search_point *tried, size_t count, unsigned least) {
    const struct counts *listed = &measure->media;
    unsigned most =
        listed->count ? MIN(listed->values[listed->count - 1], step->slots) : step->slots;
    unsigned next = count ? tried[count - 1].count + 1 : least <= most ? least : 1;
    if (next > most)
        return 0;
    if (!listed->count)
        return count ? search_next_media(tried, count, step->slots) : next;
    size_t at = 0;
    while (listed->values[at] < next)
        at++;
    return MIN(listed->values[at], most);
}

struct step *plan_add(struct plan *plan, struct step step) {
    struct step *kept = arena_alloc(&plan->arena, 1, sizeof *kept);
    *kept = step;
    kept->longest_s = fmax(step.longest_s, step.expected_s);
    return *ARRAY_PUSH(plan->steps, plan->step_count) = kept;
}

/* As if each medium added as much as the first. */
static unsigned count_media_sweeps(const struct step *step, const struct measure *measure) {
    struct search_point tried[API_MAX_MEDIA];
    unsigned count = 0;
    for (unsigned media; (media = step_next_media(step, measure, tried, count, 1));)
        tried[count++] = (struct search_point){.count = media, .wops = media};
    return count;
}

/* A store that writes is assumed to need its data written once more, and two rounds of the
 * workload. A cache is assumed to need the data read twice. */
static void plan_ageing(const struct campaign *campaign, struct step *step, unsigned sweeps) {
    const struct measure *measure = &campaign->measure;
    bool writes = workload_writes(&campaign->summary), cached = step_is_cached(step);
    if (measure->age == AGE_NONE || !(writes || cached))
        return;
    if (writes)
        step->ageing_bytes =
            measure->age == AGE_SIZE ? (double)measure->age_bytes : step->data_bytes;
    double workload_s = 2 * clock_seconds(measure->round_ns) +
                        (cached ? 2 * step->data_bytes / PLAN_LOAD_BYTES_PER_S : 0);
    unsigned starts =
        measure->reload == RELOAD_ALWAYS ? step->prepares : step->prepares + sweeps - 1;
    step->ageing_s =
        step->prepares * step->ageing_bytes / PLAN_LOAD_BYTES_PER_S + starts * workload_s;
}

static double sweep_seconds(const struct campaign *campaign, const struct step *step,
                            unsigned points, unsigned prepares, uint64_t rounds) {
    const struct measure *measure = &campaign->measure;
    double round_s = clock_seconds(measure->round_ns);
    double point_s = clock_seconds(measure->warmup_ns + measure->sample_ns) +
                     round_s * (double)rounds + POINT_OVERHEAD_S;
    double load_s = step->data_bytes / PLAN_LOAD_BYTES_PER_S;
    if (measure->load_rate > 0)
        load_s = fmax(load_s, (double)campaign->summary.records / measure->load_rate);
    double experiments_s = step->unit ? 2 * PLAN_SPELLS * fmin(round_s, PLAN_LONGEST_SPELL_S) : 0;
    return points * point_s + prepares * (load_s + STAGE_OVERHEAD_S) + experiments_s +
           step->ageing_s;
}

/* The unit checks the drives that the reference platform's own results will use, and so erases none
 * that the campaign would otherwise leave alone. Emulated media are alike by construction. */
static unsigned unit_slots(const struct campaign *campaign, const struct platform *platform) {
    const struct outfit *own = &platform->outfits[SETUP_INTEGRATED];
    const struct outfit *network = &platform->outfits[SETUP_NETWORK];
    if (!own->media.names)
        return 1;
    if (campaign->setups[SETUP_INTEGRATED])
        return own->slots;
    bool same = campaign->setups[SETUP_NETWORK] && network->media.node == own->media.node;
    return same ? MIN(own->slots, network->slots) : 1;
}

static void add_sweep(struct plan *plan, const struct platform *platform, enum setup setup,
                      bool unit) {
    const struct campaign *campaign = plan->campaign;
    const struct measure *measure = &campaign->measure;
    struct step step = {
        platform,
        setup,
        unit ? "unit" : setup_names[setup],
        .slots = unit ? unit_slots(campaign, platform) : platform->outfits[setup].slots,
        .data_bytes = (double)campaign->summary.records * campaign->summary.record_bytes,
        .unit = unit,
        .caching_off = unit || measure->caching == CACHING_OFF};
    if (campaign->function.name)
        step.functions = (struct function_list){&campaign->function, 1};
    unsigned sweeps = unit ? 1 : count_media_sweeps(&step, measure);
    unsigned listed = (unsigned)measure->threads.count, repeats = (unsigned)measure->repeats;
    unsigned rates = measure->latency_limit.latency_ns && !unit ? PLAN_RATE_POINTS : 0;
    bool always = measure->reload == RELOAD_ALWAYS;
    unsigned drive_checks = unit && step.slots > 1 ? step.slots : 0;
    unsigned others = drive_checks + !always + repeats + rates;
    unsigned searched = unit ? SEARCH_POINTS : HINTED_SEARCH_POINTS;
    unsigned most = sweeps * (listed ? listed + SEARCH_MAX_REPEATS : SEARCH_MAX_POINTS) + others;
    step.points = sweeps * (listed ? listed : searched) + others;
    step.prepares = always ? step.points - drive_checks + unit + (drive_checks > 0)
                           : 1 + (repeats > 1 ? repeats : 0);
    plan_ageing(campaign, &step, sweeps);
    step.expected_s =
        sweep_seconds(campaign, &step, step.points, step.prepares,
                      measure->max_rounds < STEADY_WINDOW ? measure->max_rounds : STEADY_WINDOW);
    step.longest_s =
        sweep_seconds(campaign, &step, most, always ? most : step.prepares, measure->max_rounds);
    plan_add(plan, step);
}

/* An embedded platform's network result stands in for a disaggregated one, and an outside server
 * has no other. */
static bool takes_part(const struct campaign *campaign, const struct platform *platform,
                       enum setup setup) {
    if (platform->servers)
        return setup == SETUP_NETWORK;
    if (platform->kind == PLATFORM_HOST || setup == SETUP_INTEGRATED)
        return campaign->setups[setup];
    return setup == SETUP_NETWORK &&
           (campaign->setups[SETUP_NETWORK] || campaign->setups[SETUP_DISAGGREGATED]);
}

void plan_make(const struct campaign *campaign, struct plan *plan) {
    *plan = (struct plan){.campaign = campaign};
    if (campaign->properties)
        add_sweep(plan, campaign->reference, SETUP_INTEGRATED, true);
    for (size_t i = 0; campaign->properties && i < campaign->platform_count; i++)
        for (enum setup setup = 0; setup < SETUPS; setup++)
            if (takes_part(campaign, &campaign->platforms[i], setup))
                add_sweep(plan, &campaign->platforms[i], setup, false);
    for (size_t i = 0; i < campaign->study_count; i++) {
        const struct study_choice *choice = &campaign->studies[i];
        size_t first = plan->step_count;
        choice->study->plan(choice->settings, plan);
        while (first < plan->step_count)
            plan->steps[first++]->study = choice;
    }
}

void plan_release(struct plan *plan) {
    free(plan->steps);
    arena_release(&plan->arena);
}

size_t step_clients(const struct step *step) {
    size_t listed = step->setup == SETUP_INTEGRATED ? 0 : step->platform->client_count;
    return listed < step->slots ? listed : step->slots;
}
