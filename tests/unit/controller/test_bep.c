/* The solver against brute force in whole numbers, where no rounding can hide a tie. */
#include "tests/unit/check.h"

#include <stdlib.h>

#include "common/random.h"
#include "controller/bep/solve.h"
#include "reports/page/field.h"

/* Times in milliseconds, and slow-downs in tenths. */
struct exact {
    int64_t host_transfer, host_compute, csd_transfer, csd_compute;
    int64_t slow_transfer, slow_compute, cores, k_limit;
};

static int64_t pick(struct random *random, int64_t low, int64_t high) {
    return low + (int64_t)random_below(random, (uint64_t)(high - low + 1));
}

/* host(m) - csd(m), times a positive number. */
static int64_t margin(const struct exact *e, int64_t drives, int64_t k_limit) {
    int64_t parallel = drives < k_limit ? drives : k_limit;
    return drives * (e->slow_transfer * e->host_transfer * e->cores +
                     e->slow_compute * e->host_compute * parallel) -
           10 * (e->csd_transfer + e->csd_compute) * parallel * e->cores;
}

static int64_t brute_force(const struct exact *e, int64_t k_limit) {
    int64_t drives = 1;
    while (margin(e, drives, k_limit) < 0)
        drives++;
    return drives;
}

/* Two thirds are made to tie at some count, or to miss a tie by a millisecond. */
static struct exact pick_case(struct random *random) {
    struct exact e = {.slow_transfer = pick(random, 0, 1) ? 10 : pick(random, 10, 50),
                      .slow_compute = pick(random, 0, 1) ? 10 : pick(random, 10, 50),
                      .cores = pick(random, 1, 12),
                      .k_limit = pick(random, 1, 16)};
    int64_t transfer = pick(random, 1, 60), compute = pick(random, 1, 60);
    int64_t drives = pick(random, 1, 40), parallel = drives < e.k_limit ? drives : e.k_limit;
    e.host_transfer = 10 * parallel * transfer;
    e.host_compute = 10 * e.cores * compute;
    int64_t total = drives * (e.slow_transfer * transfer + e.slow_compute * compute);
    const int64_t totals[] = {total, total + pick(random, -1, 1), pick(random, 2, 20000)};
    total = totals[pick(random, 0, 2)];
    e.csd_transfer = pick(random, 1, total - 1);
    e.csd_compute = total - e.csd_transfer;
    return e;
}

/* Through decimal text, as a user's figures come. */
static struct bep_model typed(const struct exact *e) {
    CLEANUP(arena_release) struct arena arena = {0};
    const char *text =
        arena_printf(&arena,
                     "host: {transfer: %lde-3 s, compute: %ld ms, cores: %ld, k_limit: %ld,\n"
                     "       slowdown: {transfer: %lde-1, compute: %lde-1}}\n"
                     "csd: {transfer: %ld ms, compute: %lde-3 s}\n",
                     e->host_transfer, e->host_compute, e->cores, e->k_limit, e->slow_transfer,
                     e->slow_compute, e->csd_transfer, e->csd_compute);
    struct error err;
    struct bep_profile profile = {0};
    const struct node *root = document_parse(text, "case", &arena, &err);
    assert_ok(root && bep_profile_read(root, &profile, &arena, &err), err);
    return profile.model;
}

static void the_solver_agrees_with_brute_force_ties_included(void **state) {
    (void)state;
    struct random random = {6};
    unsigned ties = 0, beyond_limit = 0;
    for (int i = 0; i < 4000; i++) {
        struct exact e = pick_case(&random);
        struct bep_model model = typed(&e);
        int64_t bep = brute_force(&e, e.k_limit), closed = brute_force(&e, INT32_MAX);
        assert_near(bep_count(&model), (double)bep, 0);
        assert_near(bep_closed_form(&model), (double)closed, 0);
        bep_set_ratios(&model, bep_ratios(&model));
        assert_near(bep_count(&model), (double)bep, 0);
        ties += margin(&e, bep, e.k_limit) == 0;
        beyond_limit += closed > bep;
    }
    assert_true(ties > 1000 && beyond_limit > 1000);
}

static void a_near_tie_is_no_tie(void **state) {
    (void)state;
    struct bep_model model = {{0.1, 0.1}, {0.2, 0.2}, {1, 1}, 1, INFINITY};
    assert_near(bep_count(&model), 3, 0);
    model.csd.compute = 0.2000000000001;
    assert_near(bep_count(&model), 4, 0);
}

static double count_with(const struct bep_model *model, double bandwidth, double compute) {
    struct bep_model better = bep_improved(model, (struct bep_stages){bandwidth, compute});
    return bep_count(&better);
}

static void check_least(const struct bep_model *model, double target, double factor, bool bandwidth,
                        bool compute) {
    double less = isnan(factor) ? 1e9 : factor * (1 - 1e-6), more = factor * (1 + 1e-12);
    if (factor != 1)
        assert_true(count_with(model, bandwidth ? less : 1, compute ? less : 1) > target);
    if (!isnan(factor))
        assert_true(count_with(model, bandwidth ? more : 1, compute ? more : 1) <= target);
}

static void improvements_are_enough_and_no_less_would_be(void **state) {
    (void)state;
    struct random random = {7};
    for (int i = 0; i < 150; i++) {
        struct exact e = pick_case(&random);
        struct bep_profile profile = bep_profile_blank();
        const struct bep_model *model = &profile.model;
        profile.model = typed(&e);
        json_auto_t *entry = bep_solve(&profile, NULL);
        assert_true(field_number(entry, "bep") == 1 ||
                    json_array_size(field_get(entry, "improvements")) > 0);
        FOR_EACH (item, field_get(entry, "improvements")) {
            double target = field_number(item, "target");
            check_least(model, target, field_number(item, "bandwidth"), true, false);
            check_least(model, target, field_number(item, "compute"), false, true);
            check_least(model, target, field_number(item, "both"), true, true);
            FOR_EACH (pair, field_get(item, "pairs")) {
                double x = field_number(pair, "bandwidth"), y = field_number(pair, "compute");
                assert_true(count_with(model, x, y) <= target);
                assert_true(x == 1 || count_with(model, x - 1, y) > target);
                assert_true(y == 1 || count_with(model, x, y - 1) > target);
            }
        }
    }
}

/* Whether the system does `passes` in `milliseconds`. */
static bool reaches(const struct exact *e, int64_t ssds, int64_t csds, int64_t cores,
                    int64_t passes, int64_t milliseconds) {
    int64_t parallel = ssds < e->k_limit ? ssds : e->k_limit,
            csd = e->csd_transfer + e->csd_compute;
    int64_t host =
        e->slow_transfer * e->host_transfer * cores + e->slow_compute * e->host_compute * parallel;
    return milliseconds * (10 * parallel * cores * csd + csds * host) >= passes * host * csd;
}

static void the_cheapest_mix_agrees_with_brute_force(void **state) {
    (void)state;
    struct random random = {8};
    unsigned mixed = 0, impossible = 0;
    for (int i = 0; i < 600; i++) {
        struct exact e = pick_case(&random);
        struct bep_model model = typed(&e);
        struct bep_prices prices = {1000, pick(&random, 800, 1000), pick(&random, 0, 400),
                                    pick(&random, 20, 100), pick(&random, 50, 150)};
        struct bep_room room = {pick(&random, 3, 20), pick(&random, 1, 6), pick(&random, 0, 3)};
        int64_t passes = pick(&random, 1, 30), milliseconds = e.csd_transfer + e.csd_compute;
        double least = INFINITY;
        for (int64_t ssds = 0; ssds <= room.slots; ssds++)
            for (int64_t csds = 0; ssds + csds <= room.slots; csds++)
                for (int64_t cores = 1; cores <= room.cores; cores++)
                    if (ssds + csds >= room.least_drives &&
                        reaches(&e, ssds, csds, cores, passes, milliseconds))
                        least = fmin(least, (ssds ? prices.host : prices.csd_host) +
                                                cores * prices.core + ssds * prices.ssd +
                                                csds * prices.csd);
        struct bep_mix best =
            bep_cheapest_mixes(&model, &prices, &room, 1000.0 * passes / milliseconds).cheapest;
        assert_true(best.found ? best.cost == least : isinf(least));
        assert_true(!best.found ||
                    reaches(&e, best.ssds, best.csds, best.cores, passes, milliseconds));
        mixed += best.ssds && best.csds;
        impossible += !best.found;
    }
    assert_true(mixed > 20 && impossible > 20);
}

static void the_interval_covers_the_true_count(void **state) {
    (void)state;
    struct random random = {9};
    struct bep_profile profile = bep_profile_blank();
    unsigned covered = 0, rounds = 200;
    double widths = 0;
    for (unsigned round = 0; round < rounds; round++) {
        struct bep_stages host[5], csd[5];
        profile.model.host = profile.model.csd = (struct bep_stages){0};
        for (size_t i = 0; i < COUNT_OF(host); i++) {
            host[i] = (struct bep_stages){10 + random_normal(&random) / 2,
                                          0.1 + random_normal(&random) / 200};
            csd[i] = (struct bep_stages){15 + random_normal(&random), 5.03};
            profile.model.host.transfer += host[i].transfer / 5;
            profile.model.host.compute += host[i].compute / 5;
            profile.model.csd.transfer += csd[i].transfer / 5;
            profile.model.csd.compute += csd[i].compute / 5;
        }
        json_auto_t *entry = bep_solve(&profile, &(struct bep_samples){host, csd, 5, 5});
        struct range range = field_range(entry, "bep_ci95");
        assert_true(range.low <= field_number(entry, "bep") &&
                    field_number(entry, "bep") <= range.high);
        covered += range.low <= 101 && 101 <= range.high;
        widths += range.high - range.low;
    }
    assert_in_range(covered, 0.93 * rounds, rounds - 1);
    assert_in_range(widths / rounds, 15, 40);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_solver_agrees_with_brute_force_ties_included),
        cmocka_unit_test(a_near_tie_is_no_tie),
        cmocka_unit_test(improvements_are_enough_and_no_less_would_be),
        cmocka_unit_test(the_cheapest_mix_agrees_with_brute_force),
        cmocka_unit_test(the_interval_covers_the_true_count),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
