#include "tests/unit/check.h"

#include "common/memory.h"
#include "common/random.h"
#include "controller/plan/search.h"

#define MOST 256
#define SEEDS 1000
#define NOISE 0.02

/* Shapes take threads as a multiple of the peak's. */
static double rise_sharply(double x) {
    return fmin(x, 1);
}

static double rise_exponentially(double x) {
    return 1 - exp(-4 * x);
}

static double rise_like_a_queue(double x) {
    return fmin(1.25 * x / (x + 0.25), 1);
}

/* These fall to half at `halved` times the peak's threads. */
static double stay_level(double x, double halved) {
    (void)x;
    (void)halved;
    return 1;
}

static double fall_by_power(double x, double halved) {
    return fmax(pow(x, -1 / log2(halved)), 0.5);
}

static double fall_in_a_line(double x, double halved) {
    return fmax(1 - 0.5 * (x - 1) / (halved - 1), 0.5);
}

static const struct shape {
    const char *name;
    double (*rise)(double x);
    double (*fall)(double x, double halved);
} shapes[] = {
    {"sharp knee, plateau", rise_sharply, stay_level},
    {"sharp knee, power fall", rise_sharply, fall_by_power},
    {"sharp knee, linear fall", rise_sharply, fall_in_a_line},
    {"exponential, plateau", rise_exponentially, stay_level},
    {"exponential, power fall", rise_exponentially, fall_by_power},
    {"exponential, linear fall", rise_exponentially, fall_in_a_line},
    {"queue, plateau", rise_like_a_queue, stay_level},
    {"queue, power fall", rise_like_a_queue, fall_by_power},
    {"queue, linear fall", rise_like_a_queue, fall_in_a_line},
};

struct truth {
    double wops[MOST + 1];
    double top;
    unsigned peak; /* the first count within 1 % of the top */
};

static struct truth make_truth(const struct shape *shape, double peak, double halved) {
    struct truth truth = {.peak = 1};
    for (unsigned threads = 1; threads <= MOST; threads++) {
        double x = threads / peak;
        truth.wops[threads] = 5000 * shape->rise(x) * (x > 1 ? shape->fall(x, halved) : 1);
        truth.top = fmax(truth.top, truth.wops[threads]);
    }
    while (truth.wops[truth.peak] < 0.99 * truth.top)
        truth.peak++;
    return truth;
}

struct sweep {
    struct search_point tried[32];
    size_t count;
    unsigned winner;
};

/* Also checks what must hold of every sweep. */
static struct sweep run_sweep(const struct truth *truth, unsigned hint, unsigned most, double noise,
                              struct random *random) {
    struct sweep sweep = {0};
    bool seen[MOST + 1] = {false};
    double best = -INFINITY;
    for (unsigned next; (next = search_next_threads(sweep.tried, sweep.count, hint, most));) {
        assert_in_range(next, 1, most);
        assert_false(seen[next]);
        assert_true(sweep.count < 20);
        seen[next] = true;
        double wops = truth->wops[next] * (1 + noise * random_normal(random));
        sweep.tried[sweep.count++] = (struct search_point){next, wops, 0};
        if (wops > best) {
            best = wops;
            sweep.winner = next;
        }
    }
    assert_true(seen[most] || !search_still_rising(sweep.tried, sweep.count));
    return sweep;
}

enum hint_kind { HINT_NONE, HINT_GOOD, HINT_NEAR, HINT_ANY };

static unsigned make_hint(enum hint_kind kind, unsigned peak, struct random *random) {
    double unit = random_unit(random);
    const double hints[] = {0, peak, fmax(peak * pow(2, 2 * unit - 1), 1), pow(MOST, unit)};
    return (unsigned)round(hints[kind]);
}

struct score {
    double hit_share;
    double points;
};

/* Half of the peaks are even over 1 to 128, and half even over its logarithm. */
static struct score simulate(const struct shape *shape, enum hint_kind hint_kind) {
    struct score score = {0};
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        struct random random = {random_derive(seed, (uint64_t)(shape - shapes))};
        double unit = random_unit(&random);
        double peak = seed % 2 ? round(pow(128, unit)) : 1 + floor(128 * unit);
        struct truth truth = make_truth(shape, peak, 2 * pow(4, random_unit(&random)));
        unsigned hint = make_hint(hint_kind, truth.peak, &random);
        struct sweep sweep = run_sweep(&truth, hint, MOST, NOISE, &random);
        score.hit_share += (truth.wops[sweep.winner] >= 0.97 * truth.top) / (double)SEEDS;
        score.points += (double)sweep.count / SEEDS;
    }
    print_message("%-25s %5.1f %% within 3 %%, %4.1f points\n", shape->name, 100 * score.hit_share,
                  score.points);
    return score;
}

static struct score simulate_all(enum hint_kind hint_kind, double least_hit_share) {
    const size_t shape_count = COUNT_OF(shapes);
    struct score mean = {0};
    bool each_holds = true;
    for (size_t i = 0; i < shape_count; i++) {
        struct score score = simulate(&shapes[i], hint_kind);
        each_holds &= score.hit_share >= least_hit_share && score.points <= 10;
        mean.hit_share += score.hit_share / shape_count;
        mean.points += score.points / shape_count;
    }
    print_message("%-25s %5.1f %% within 3 %%, %4.1f points\n", "all", 100 * mean.hit_share,
                  mean.points);
    assert_true(each_holds);
    return mean;
}

static void finds_the_peak_of_every_shape(void **state) {
    (void)state;
    assert_true(simulate_all(HINT_NONE, 0.9).points < 8.5);
}

static void a_good_hint_saves_points(void **state) {
    (void)state;
    assert_true(simulate_all(HINT_GOOD, 0.9).points < 5);
    /* Without noise, a sharp knee needs only its two neighbours and at most one more. */
    for (const struct shape *shape = shapes; shape->rise == rise_sharply; shape++)
        for (unsigned peak = 1; peak <= 128; peak++) {
            struct truth truth = make_truth(shape, peak, 4);
            assert_in_range(run_sweep(&truth, peak, MOST, 0, &(struct random){0}).count, 3, 4);
        }
}

static void a_hint_within_a_factor_of_two_still_finds_the_peak(void **state) {
    (void)state;
    simulate_all(HINT_NEAR, 0.9);
}

static void any_hint_still_finds_the_peak(void **state) {
    (void)state;
    simulate_all(HINT_ANY, 0.9);
}

static void a_flat_curve_takes_few_points(void **state) {
    (void)state;
    struct truth flat = make_truth(&shapes[0], 1, 2);
    struct random random = {1};
    double points = 0;
    assert_in_range(run_sweep(&flat, 0, MOST, 0, &random).count, 3, 4);
    for (int i = 0; i < SEEDS; i++)
        points += (double)run_sweep(&flat, 0, MOST, NOISE, &random).count / SEEDS;
    print_message("flat: %.1f points\n", points);
    assert_true(points < 4.5);
}

static void ends_in_bounds_on_any_figures(void **state) {
    (void)state;
    for (unsigned seed = 0; seed < 5000; seed++) {
        struct random random = {seed};
        struct truth truth;
        for (unsigned threads = 1; threads <= MOST; threads++) {
            const double choices[] = {0, NAN, threads, 1000 * random_unit(&random)};
            truth.wops[threads] = choices[random_below(&random, seed % 4 + 1)];
        }
        unsigned most = 1 + (unsigned)random_below(&random, MOST);
        unsigned hint = seed % 3 ? (unsigned)random_below(&random, 400) : 0;
        assert_true(run_sweep(&truth, hint, most, 0, &random).count > 0);
    }
}

static void a_curve_that_keeps_rising_ends_on_the_limit(void **state) {
    (void)state;
    struct truth truth = make_truth(&shapes[0], 1000, 2);
    struct sweep sweep = run_sweep(&truth, 0, 100, 0, &(struct random){0});
    assert_int_equal(sweep.winner, 100);
    assert_true(search_still_rising(sweep.tried, sweep.count));
}

#define POINTS(...) \
    (struct search_point[]){__VA_ARGS__}, COUNT_OF(((struct search_point[]){__VA_ARGS__}))

static void still_rising_compares_with_counts_well_below(void **state) {
    (void)state;
    assert_false(search_still_rising(NULL, 0));
    assert_false(search_still_rising(POINTS({8, 100, 0}, {8, 200, 0})));
    assert_false(search_still_rising(POINTS({4, 0, 0}, {8, 0, 0})));
    assert_true(search_still_rising(POINTS({8, 105, 0}, {6, 100, 0})));
    assert_false(search_still_rising(POINTS({8, 104.9, 0}, {6, 100, 0})));
    assert_true(search_still_rising(POINTS({16, 100, 0}, {31, 120, 0}, {32, 120, 0})));
    assert_false(search_still_rising(POINTS({4, 100, 0}, {16, 50, 0}, {32, 100, 0})));
    assert_false(search_still_rising(POINTS({4, 100, 0}, {8, 110, 0}, {8, 98, 0})));
    /* A step of a tenth is 0.4 of the usual quarter, so 2 % is enough. */
    assert_true(search_still_rising(POINTS({8, 90, 0}, {9, 100, 0}, {10, 102.1, 0})));
    assert_false(search_still_rising(POINTS({8, 90, 0}, {9, 100, 0}, {10, 101.9, 0})));
}

static void assert_media_sweep(double plateau, unsigned slots, const char *expected, bool rising) {
    struct search_point tried[32];
    size_t count = 0;
    CLEANUP(arena_release) struct arena arena = {0};
    const char *steps = "";
    for (unsigned next; (next = search_next_media(tried, count, slots));) {
        tried[count++] = (struct search_point){next, 1000 * fmin(next, plateau), 0};
        steps = arena_printf(&arena, "%s %u", steps, next);
    }
    assert_string_equal(steps, expected);
    assert_int_equal(search_media_rising(tried, count), rising);
}

static void the_media_sweep_stops_at_a_plateau_or_the_last_slot(void **state) {
    (void)state;
    assert_media_sweep(100, 0, "", false);
    assert_media_sweep(100, 1, " 1", false);
    assert_media_sweep(100, 5, " 1 2 3 4 5", true);
    assert_media_sweep(100, 50, " 1 2 3 4 6 8 12 16 24 32 48 50", true);
    assert_media_sweep(1, 8, " 1 2", false);
    assert_media_sweep(4.39, 24, " 1 2 3 4 6", false);
    assert_media_sweep(4.41, 24, " 1 2 3 4 6 8", false);
    assert_true(search_media_rising(POINTS({4, 2400, 0}, {2, 2000, 0})));
    assert_false(search_media_rising(POINTS({4, 2399, 0}, {2, 2000, 0})));
    assert_false(search_media_rising(POINTS({1, 0, 0}, {2, 0, 0})));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(finds_the_peak_of_every_shape),
        cmocka_unit_test(a_good_hint_saves_points),
        cmocka_unit_test(a_hint_within_a_factor_of_two_still_finds_the_peak),
        cmocka_unit_test(any_hint_still_finds_the_peak),
        cmocka_unit_test(a_flat_curve_takes_few_points),
        cmocka_unit_test(ends_in_bounds_on_any_figures),
        cmocka_unit_test(a_curve_that_keeps_rising_ends_on_the_limit),
        cmocka_unit_test(still_rising_compares_with_counts_well_below),
        cmocka_unit_test(the_media_sweep_stops_at_a_plateau_or_the_last_slot),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
