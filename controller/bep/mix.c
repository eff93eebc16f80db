#include "controller/bep/mix.h"

#include <math.h>

double bep_system_cost(const struct bep_prices *prices, double ssds, double csds, double cores) {
    double host = ssds == 0 && !isnan(prices->csd_host) ? prices->csd_host : prices->host;
    return host + (isnan(prices->core) ? 0 : cores * prices->core) +
           (ssds > 0 ? ssds * prices->ssd : 0) + (csds > 0 ? csds * prices->csd : 0);
}

static void keep_better(struct bep_mix *best, const struct bep_mix *mix) {
    if (!best->found || !bep_at_most(best->cost, mix->cost) ||
        (bep_at_most(mix->cost, best->cost) && !bep_at_most(mix->rate, best->rate)))
        *best = *mix;
}

/* The fewest that make up what the plain drives lack, in rate and in number. */
static double csds_needed(const struct bep_model *model, unsigned ssds, unsigned least_drives,
                          double rate) {
    double lacking = rate - bep_mixed_rate(model, ssds, 0);
    double csds = fmax(0, ceil(lacking * bep_csd_seconds(model, 1)));
    if (csds > 0 && bep_at_most(rate, bep_mixed_rate(model, ssds, csds - 1)))
        csds--;
    return fmax(csds, (double)least_drives - ssds);
}

struct bep_mixes bep_cheapest_mixes(const struct bep_model *model, const struct bep_prices *prices,
                                    const struct bep_room *room, double rate) {
    struct bep_mixes best = {0};
    struct bep_model system = *model;
    for (unsigned ssds = 0; ssds <= room->slots; ssds++) {
        for (unsigned cores = 1; cores <= (ssds ? room->cores : 1); cores++) {
            system.cores = cores;
            double csds = csds_needed(&system, ssds, room->least_drives, rate);
            if (ssds + csds > room->slots)
                continue;
            struct bep_mix mix = {.found = true,
                                  .ssds = ssds,
                                  .csds = (unsigned)csds,
                                  .cores = cores,
                                  .cost = bep_system_cost(prices, ssds, csds, cores),
                                  .rate = bep_mixed_rate(&system, ssds, csds)};
            keep_better(&best.cheapest, &mix);
            if (mix.csds == 0)
                keep_better(&best.plain, &mix);
            if (mix.ssds == 0)
                keep_better(&best.computational, &mix);
        }
    }
    return best;
}

double bep_highest_rate(const struct bep_model *model, const struct bep_room *room) {
    struct bep_model system = *model;
    double highest = 0;
    system.cores = room->cores;
    for (unsigned ssds = 0; ssds <= room->slots; ssds++)
        highest = fmax(highest, bep_mixed_rate(&system, ssds, room->slots - ssds));
    return highest;
}
