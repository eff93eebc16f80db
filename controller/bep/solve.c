#include "controller/bep/solve.h"

#include <math.h>

#include "controller/analysis/put.h"

#define CURVE_POINTS 32
#define MOST_WHOLE_FACTOR 64

static const double factors[] = {1, 1.5, 2, 3, 4, 5, 6, 8, 10};

double bep_throughput(const struct bep_profile *profile, double rate) {
    return rate *
           (isnan(profile->size_bytes) ? bep_csd_seconds(&profile->model, 1) : profile->size_bytes);
}

static json_t *whole_or_null(double count) {
    return isfinite(count) ? json_integer((json_int_t)count) : json_null();
}

static void put_counts(json_t *object, const struct bep_model *model) {
    put(object, "bep", whole_or_null(bep_count(model)));
    put(object, "bep_closed_form", whole_or_null(bep_closed_form(model)));
}

struct doubt {
    struct bep_model model;
    const struct bep_samples *samples;
    bool surely;
};

/* Whether the drives surely, or possibly, keep up: by the 95 % interval of csd(m) / host(m). Each
 * pass goes through the model whole, so a pass's two stages may move together. */
static bool keeps_up(const void *context, double drives) {
    const struct doubt *doubt = context;
    const struct bep_samples *samples = doubt->samples;
    struct bep_model model = doubt->model;
    AUTO_FREE double *host = xcalloc(samples->host_count, sizeof *host);
    AUTO_FREE double *csd = xcalloc(samples->csd_count, sizeof *csd);
    for (size_t i = 0; i < samples->host_count; i++) {
        model.host = samples->host[i];
        host[i] = bep_host_seconds(&model, drives);
    }
    for (size_t i = 0; i < samples->csd_count; i++) {
        model.csd = samples->csd[i];
        csd[i] = bep_csd_seconds(&model, drives);
    }
    struct interval ratio = estimate_ratio_interval(
        estimate_ratio(estimate_mean(csd, samples->csd_count, BASIS_ROUNDS),
                       estimate_mean(host, samples->host_count, BASIS_ROUNDS)));
    return bep_at_most(doubt->surely ? ratio.high : ratio.low, 1);
}

static json_t *describe_interval(struct bep_model model, const struct bep_samples *samples) {
    if (!samples || samples->host_count < 2 || samples->csd_count < 2)
        return NULL;
    double low = bep_first_count(keeps_up, &(struct doubt){model, samples, false});
    double high = bep_first_count(keeps_up, &(struct doubt){model, samples, true});
    return json_pack("[oo]", whole_or_null(low), whole_or_null(high));
}

static json_t *describe_side(const struct bep_profile *profile, struct bep_stages stages) {
    json_t *side = json_object();
    double share = stages.compute / (stages.transfer + stages.compute);
    put_number(side, "transfer_s", profile->relative_times ? NAN : stages.transfer);
    put_number(side, "compute_s", profile->relative_times ? NAN : stages.compute);
    put_number(side, "compute_time_ratio", share);
    put_text(side, "class", bep_at_most(0.5, share) ? "compute-bound" : "I/O-bound");
    return side;
}

static void put_inputs(json_t *entry, const struct bep_profile *profile) {
    const struct bep_model *model = &profile->model;
    struct bep_ratios ratios = bep_ratios(model);
    json_t *host = describe_side(profile, model->host);
    put(host, "cores", whole_or_null(model->cores));
    put(host, "k_limit", whole_or_null(model->k_limit));
    put(host, "slowdown",
        json_pack("{sf sf}", "transfer", model->slowdown.transfer, "compute",
                  model->slowdown.compute));
    put_number(entry, "size_bytes", profile->size_bytes);
    put(entry, "host", host);
    put(entry, "csd", describe_side(profile, model->csd));
    put(entry, "ratios",
        json_pack("{sf sf sf}", "tx", ratios.tx, "comp", ratios.comp, "ssd", ratios.ssd));
    put_text(entry, "throughput_unit", isnan(profile->size_bytes) ? "drives" : "bytes/s");
}

static json_t *describe_curve(const struct bep_profile *profile, const json_t *drives,
                              const struct bep_model *model,
                              double (*seconds)(const struct bep_model *, double)) {
    json_t *values = json_array();
    for (size_t i = 0; i < json_array_size(drives); i++) {
        double rate = 1 / seconds(model, json_number_value(json_array_get(drives, i)));
        json_array_append_new(values, number_or_null(bep_throughput(profile, rate)));
    }
    return values;
}

static void add_host_curve(json_t *list, const struct bep_profile *profile, const json_t *drives,
                           double cores, double k_limit) {
    struct bep_model model = profile->model;
    model.cores = cores;
    model.k_limit = k_limit;
    json_t *curve = append_object(list);
    put(curve, "cores", whole_or_null(cores));
    put(curve, "k_limit", whole_or_null(k_limit));
    put_counts(curve, &model);
    put(curve, "throughput", describe_curve(profile, drives, &model, bep_host_seconds));
}

/* The paper's figures 7 and 8. */
static json_t *describe_scaling(const struct bep_profile *profile) {
    const struct bep_model *model = &profile->model;
    struct count_list cores = profile->sweep_cores, limits = profile->sweep_k_limits;
    if (cores.count == 0)
        cores = (struct count_list){{1, 4, 16, 64}, 4};
    if (limits.count == 0)
        limits = (struct count_list){{4, 8, 12, 16}, 4};
    count_list_add(&cores, (uint64_t)model->cores);
    if (isfinite(model->k_limit))
        count_list_add(&limits, (uint64_t)model->k_limit);
    double most = fmax(16, ceil(1.5 * fmin(bep_count(model), BEP_MOST_DRIVES)));
    double step = ceil(most / CURVE_POINTS);
    json_t *drives = json_array(), *by_cores = json_array(), *by_limit = json_array();
    for (unsigned i = step > 1 ? 0 : 1; i * step <= most; i++)
        json_array_append_new(drives, whole_or_null(fmax(1, i * step)));
    for (size_t i = 0; i < cores.count; i++)
        add_host_curve(by_cores, profile, drives, (double)cores.items[i], model->k_limit);
    for (size_t i = 0; i < limits.count; i++)
        add_host_curve(by_limit, profile, drives, model->cores, (double)limits.items[i]);
    if (isinf(model->k_limit))
        add_host_curve(by_limit, profile, drives, model->cores, INFINITY);
    return json_pack("{so so so so}", "drives", drives, "csd",
                     describe_curve(profile, drives, model, bep_csd_seconds), "by_cores", by_cores,
                     "by_k_limit", by_limit);
}

static struct bep_model slowed(const struct bep_model *model, struct bep_stages slowdown) {
    struct bep_model busy = *model;
    busy.slowdown = slowdown;
    return busy;
}

/* A row for each factor of compute, and in it a count for each factor of transfer. */
static json_t *describe_grid(const struct bep_model *model,
                             struct bep_model (*vary)(const struct bep_model *, struct bep_stages),
                             double (*count)(const struct bep_model *)) {
    json_t *grid = json_array();
    for (size_t y = 0; y < COUNT_OF(factors); y++) {
        json_t *row = json_array();
        for (size_t x = 0; x < COUNT_OF(factors); x++) {
            struct bep_model varied = vary(model, (struct bep_stages){factors[x], factors[y]});
            json_array_append_new(row, whole_or_null(count(&varied)));
        }
        json_array_append_new(grid, row);
    }
    return grid;
}

/* The paper's figures 9, 10, 13 and 14. */
static json_t *describe_sensitivity(const struct bep_model *model) {
    json_t *list = json_array();
    for (size_t i = 0; i < COUNT_OF(factors); i++)
        json_array_append_new(list, json_real(factors[i]));
    return json_pack("{so s{so so} s{so so}}", "factors", list, "drive", "bep",
                     describe_grid(model, bep_improved, bep_count), "bep_closed_form",
                     describe_grid(model, bep_improved, bep_closed_form), "host", "bep",
                     describe_grid(model, slowed, bep_count), "bep_closed_form",
                     describe_grid(model, slowed, bep_closed_form));
}

/* The whole factors that reach the target, and of which neither can be lowered. */
static json_t *describe_pairs(const struct bep_model *model, double target) {
    json_t *pairs = json_array();
    int least = MOST_WHOLE_FACTOR + 1;
    for (int bandwidth = 1; bandwidth <= MOST_WHOLE_FACTOR && least > 1; bandwidth++) {
        int before = least;
        for (; least > 1; least--) {
            struct bep_model better =
                bep_improved(model, (struct bep_stages){bandwidth, least - 1});
            if (bep_count(&better) > target)
                break;
        }
        if (least < before)
            json_array_append_new(pairs,
                                  json_pack("{si si}", "bandwidth", bandwidth, "compute", least));
    }
    return pairs;
}

static json_t *describe_improvements(const struct bep_profile *profile) {
    struct count_list targets = profile->targets;
    double bep = bep_count(&profile->model);
    if (targets.count == 0 && bep > 1 && isfinite(bep)) {
        count_list_add(&targets, 1);
        count_list_add(&targets, (uint64_t)bep / 2);
        count_list_add(&targets, (uint64_t)bep - 1);
    }
    json_t *list = json_array();
    for (size_t i = targets.count; i-- > 0;) {
        double target = (double)targets.items[i];
        struct bep_improvement least = bep_improvement(&profile->model, target);
        json_t *item = append_object(list);
        put_whole(item, "target", target);
        put_number(item, "bandwidth", least.bandwidth);
        put_number(item, "compute", least.compute);
        put_number(item, "both", least.both);
        put(item, "pairs", describe_pairs(&profile->model, target));
    }
    return list;
}

json_t *bep_solve(const struct bep_profile *profile, const struct bep_samples *samples) {
    json_t *entry = json_object();
    struct bep_model unlimited = profile->model;
    unlimited.k_limit = INFINITY;
    put_text(entry, "name", profile->name);
    put_counts(entry, &profile->model);
    put(entry, "bep_ci95", describe_interval(profile->model, samples));
    put(entry, "bep_closed_form_ci95", describe_interval(unlimited, samples));
    put(entry, "valid", NULL);
    put(entry, "reasons", json_array());
    put(entry, "notes", json_array());
    put(entry, "labels", json_array());
    put_inputs(entry, profile);
    put(entry, "improvements", describe_improvements(profile));
    bep_put_costs(entry, profile);
    put(entry, "scaling", describe_scaling(profile));
    put(entry, "sensitivity", describe_sensitivity(&profile->model));
    put(entry, "measured", NULL);
    return entry;
}
