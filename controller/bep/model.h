/* The model of "An Analytical Model-based Capacity Planning Approach for Building CSD-based Storage
 * Systems" (Byun et al.). With m drives and n host cores, one pass over the data takes
 *
 *     host(m) = sd_tx * host transfer / min(m, k_limit) + sd_comp * host compute / n
 *     csd(m)  = (csd transfer + csd compute) / m
 *
 * Every figure is positive and finite, but for a k_limit of INFINITY. Counts are whole doubles. */
#pragma once

#include <stdbool.h>

/* Counts beyond this are INFINITY: rounding could no longer tell them from their neighbours. */
#define BEP_MOST_DRIVES 1e12

struct bep_stages {
    double transfer, compute;
};

struct bep_model {
    struct bep_stages host; /* seconds, with one plain drive and one core */
    struct bep_stages csd;  /* seconds, on one computational drive */
    struct bep_stages slowdown;
    double cores, k_limit;
};

/* The paper's R_tx, R_(n)comp and R_(n)SSD. */
struct bep_ratios {
    double tx, comp, ssd;
};

/* a <= b, where a difference that only rounding can have made is a tie. Both must be sums and
 * products of positive terms, in which errors do not grow. */
bool bep_at_most(double a, double b);
/* The smallest count from 1 for which `holds`, which must then hold for all larger ones. */
double bep_first_count(bool (*holds)(const void *context, double count), const void *context);

double bep_host_seconds(const struct bep_model *model, double drives);
double bep_csd_seconds(const struct bep_model *model, double drives);
/* Passes a second of a system that has both kinds, either of which may be 0. */
double bep_mixed_rate(const struct bep_model *model, double ssds, double csds);

/* The smallest m with csd(m) <= host(m). */
double bep_count(const struct bep_model *model);
/* Equation 13, which is the same without k_limit. */
double bep_closed_form(const struct bep_model *model);

struct bep_ratios bep_ratios(const struct bep_model *model);
/* Times, in an arbitrary unit, that have these ratios at the model's cores. */
void bep_set_ratios(struct bep_model *model, struct bep_ratios ratios);

/* The model with a drive whose bandwidth and computing power are that many times greater. */
struct bep_model bep_improved(const struct bep_model *model, struct bep_stages factors);

/* The least factors, from 1, with which `target` drives break even: of bandwidth alone, of
 * computing power alone (each NAN if no factor is enough), and of both alike. */
struct bep_improvement {
    double bandwidth, compute, both;
};
struct bep_improvement bep_improvement(const struct bep_model *model, double target);
