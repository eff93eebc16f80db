#include "controller/bep/model.h"

#include <float.h>
#include <math.h>

/* A side of a comparison has been through at most a dozen roundings since it was decimal text. */
#define ROUNDING (16 * DBL_EPSILON)

bool bep_at_most(double a, double b) {
    return a <= b * (1 + ROUNDING);
}

double bep_first_count(bool (*holds)(const void *context, double count), const void *context) {
    double fails = 0, enough = 1;
    while (!holds(context, enough)) {
        if (enough == BEP_MOST_DRIVES)
            return INFINITY;
        fails = enough;
        enough = fmin(2 * enough, BEP_MOST_DRIVES);
    }
    while (enough - fails > 1) {
        double middle = floor((fails + enough) / 2);
        if (holds(context, middle))
            enough = middle;
        else
            fails = middle;
    }
    return enough;
}

double bep_host_seconds(const struct bep_model *model, double drives) {
    return model->slowdown.transfer * model->host.transfer / fmin(drives, model->k_limit) +
           model->slowdown.compute * model->host.compute / model->cores;
}

double bep_csd_seconds(const struct bep_model *model, double drives) {
    return (model->csd.transfer + model->csd.compute) / drives;
}

double bep_mixed_rate(const struct bep_model *model, double ssds, double csds) {
    return (ssds > 0 ? 1 / bep_host_seconds(model, ssds) : 0) + csds / bep_csd_seconds(model, 1);
}

static bool breaks_even(const void *model, double drives) {
    return bep_at_most(bep_csd_seconds(model, drives), bep_host_seconds(model, drives));
}

/* By search: the formula subtracts, which magnifies rounding, and then takes a ceiling. */
double bep_count(const struct bep_model *model) {
    return bep_first_count(breaks_even, model);
}

double bep_closed_form(const struct bep_model *model) {
    struct bep_model unlimited = *model;
    unlimited.k_limit = INFINITY;
    return bep_count(&unlimited);
}

struct bep_ratios bep_ratios(const struct bep_model *model) {
    double compute = model->host.compute / model->cores;
    return (struct bep_ratios){.tx = model->host.transfer / model->csd.transfer,
                               .comp = compute / model->csd.compute,
                               .ssd = model->host.transfer / compute};
}

void bep_set_ratios(struct bep_model *model, struct bep_ratios ratios) {
    model->host = (struct bep_stages){ratios.ssd, model->cores};
    model->csd = (struct bep_stages){ratios.ssd / ratios.tx, 1 / ratios.comp};
}

struct bep_model bep_improved(const struct bep_model *model, struct bep_stages factors) {
    struct bep_model improved = *model;
    improved.csd.transfer /= factors.transfer;
    improved.csd.compute /= factors.compute;
    return improved;
}

static double least_factor(double improved, double kept, double allowed) {
    if (bep_at_most(improved + kept, allowed))
        return 1;
    return bep_at_most(allowed, kept) ? NAN : improved / (allowed - kept);
}

struct bep_improvement bep_improvement(const struct bep_model *model, double target) {
    double allowed = target * bep_host_seconds(model, target);
    return (struct bep_improvement){
        .bandwidth = least_factor(model->csd.transfer, model->csd.compute, allowed),
        .compute = least_factor(model->csd.compute, model->csd.transfer, allowed),
        .both = least_factor(bep_csd_seconds(model, 1), 0, allowed)};
}
