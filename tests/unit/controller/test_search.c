#include "tests/unit/check.h"

#include <stdlib.h>

#include "common/memory.h"
#include "common/random.h"
#include "controller/plan/search.h"

#define MOST 256

/* For each shape. An argument replaces it; the manual's figures are for 1000. */
static unsigned seeds = 60;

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

/* WOPS at 1 to 18 threads on their board, as measured by the authors of the MBWU paper.
 * The slow fall beyond that is assumed. */
static struct truth make_board_truth(void) {
    static const double measured[] = {569,  1044, 1435, 1754, 2212, 2450, 2609, 2718, 2802,
                                      2808, 2731, 2544, 2240, 1924, 1709, 1567, 1477, 1411};
    struct truth truth = {.top = 2808, .peak = 9};
    for (unsigned threads = 1; threads <= MOST; threads++)
        truth.wops[threads] =
            threads <= 18 ? measured[threads - 1] : 1411 * pow(threads / 18.0, -0.05);
    return truth;
}

struct noise {
    double deviation;
    bool stated; /* whether each point gives its error */
};

static const struct noise no_noise = {.deviation = 0}, low_noise = {.deviation = 0.02},
                          high_noise = {.deviation = 0.05},
                          low_stated_noise = {.deviation = 0.02, .stated = true},
                          high_stated_noise = {.deviation = 0.05, .stated = true},
                          negligible_stated_noise = {.deviation = 1e-9, .stated = true};

/* A stated error is itself an estimate, from five batches. */
static struct search_point measure(unsigned threads, double wops, struct noise noise,
                                   struct random *random) {
    double squares = 0;
    for (int i = 0; noise.stated && i < 4; i++)
        squares += pow(random_normal(random), 2);
    return (struct search_point){.count = threads,
                                 .wops = wops * (1 + noise.deviation * random_normal(random)),
                                 .error = noise.stated ? noise.deviation * sqrt(squares / 4) : NAN};
}

struct sweep {
    struct search_point tried[SEARCH_MAX_POINTS + 4];
    size_t count, repeats;
    unsigned winner;
};

/* Also checks what must hold of every sweep. */
static struct sweep run_sweep(const struct truth *truth, unsigned hint, unsigned most,
                              struct noise noise, struct random *random) {
    struct sweep sweep = {0};
    bool seen[MOST + 1] = {false};
    for (unsigned next; (next = search_next_threads(sweep.tried, sweep.count, hint, most));) {
        assert_in_range(next, 1, most);
        assert_true(sweep.count < COUNT_OF(sweep.tried));
        sweep.repeats += seen[next];
        seen[next] = true;
        sweep.tried[sweep.count++] = measure(next, truth->wops[next], noise, random);
    }
    sweep.winner = search_best(sweep.tried, sweep.count).count;
    assert_true(seen[sweep.winner]);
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
    double sweeps, hits, points, max_points, rising;
};

static void score_add(struct score *score, const struct truth *truth, const struct sweep *sweep) {
    score->sweeps++;
    score->hits += truth->wops[sweep->winner] >= 0.97 * truth->top;
    score->points += (double)sweep->count;
    score->max_points = fmax(score->max_points, (double)sweep->count);
    score->rising += search_still_rising(sweep->tried, sweep->count);
}

struct limits {
    double hit_share, hit_share_of_each_shape, mean_points;
};

static void score_check(const char *name, struct noise noise, struct score score,
                        struct limits limits) {
    print_message("%s, %.0f %% noise%s: %.1f %% hits, %.1f points, at most %.0f, %.1f %% rising\n",
                  name, 100 * noise.deviation, noise.stated ? ", stated" : "",
                  100 * score.hits / score.sweeps, score.points / score.sweeps, score.max_points,
                  100 * score.rising / score.sweeps);
    assert_true(score.hits >= limits.hit_share * score.sweeps);
    assert_true(score.points <= limits.mean_points * score.sweeps);
    assert_true(score.rising <= 0.01 * score.sweeps);
}

/* Half of the peaks are even over 1 to 128, and half even over its logarithm. */
static void simulate(enum hint_kind hint_kind, struct noise noise, struct limits limits) {
    struct score score = {0};
    double worst = 1;
    for (size_t shape = 0; shape < COUNT_OF(shapes); shape++) {
        double hits_before = score.hits;
        for (unsigned seed = 0; seed < seeds; seed++) {
            struct random random = {random_derive(seed, shape)};
            double unit = random_unit(&random);
            double peak = seed % 2 ? round(pow(128, unit)) : 1 + floor(128 * unit);
            struct truth truth = make_truth(&shapes[shape], peak, 2 * pow(4, random_unit(&random)));
            unsigned hint = make_hint(hint_kind, truth.peak, &random);
            struct sweep sweep = run_sweep(&truth, hint, MOST, noise, &random);
            score_add(&score, &truth, &sweep);
        }
        double hit_share = (score.hits - hits_before) / seeds;
        if (hit_share < limits.hit_share_of_each_shape)
            print_message("%s: only %.1f %% hits\n", shapes[shape].name, 100 * hit_share);
        worst = fmin(worst, hit_share);
    }
    print_message("worst shape %.1f %%; ", 100 * worst);
    score_check("all", noise, score, limits);
    assert_true(worst >= limits.hit_share_of_each_shape);
}

static void simulate_one(const char *name, const struct truth *truth, struct noise noise,
                         struct limits limits) {
    struct score score = {0};
    for (unsigned seed = 0; seed < seeds; seed++) {
        struct sweep sweep =
            run_sweep(truth, 0, MOST, noise, &(struct random){random_derive(seed, 0)});
        score_add(&score, truth, &sweep);
    }
    score_check(name, noise, score, limits);
}

#define LIMITS(all, each, points)                                                      \
    (struct limits) {                                                                  \
        .hit_share = (all), .hit_share_of_each_shape = (each), .mean_points = (points) \
    }

static void finds_the_peak_of_every_shape(void **state) {
    (void)state;
    simulate(HINT_NONE, negligible_stated_noise, LIMITS(0.99, 0.95, 9));
    simulate(HINT_NONE, no_noise, LIMITS(0.99, 0.95, 9.3));
    simulate(HINT_NONE, low_stated_noise, LIMITS(0.96, 0.9, 9));
    simulate(HINT_NONE, low_noise, LIMITS(0.96, 0.9, 9.5));
}

static void finds_the_peak_under_high_noise(void **state) {
    (void)state;
    simulate(HINT_NONE, high_stated_noise, LIMITS(0.9, 0.7, 12));
    simulate(HINT_NONE, high_noise, LIMITS(0.9, 0.7, 12));
}

static void finds_the_peak_of_the_authors_board(void **state) {
    (void)state;
    struct truth board = make_board_truth();
    for (unsigned most = 12; most <= MOST; most *= 2)
        assert_in_range(run_sweep(&board, 0, most, no_noise, &(struct random){0}).winner, 9, 10);
    simulate_one("board", &board, low_noise, LIMITS(0.92, 0, 10));
    simulate_one("board", &board, high_noise, LIMITS(0.8, 0, 13));
}

static void a_good_hint_saves_points(void **state) {
    (void)state;
    simulate(HINT_GOOD, low_noise, LIMITS(0.96, 0.9, 7));
    /* Without noise, a sharp knee needs only its two neighbours and at most one more. */
    for (const struct shape *shape = shapes; shape->rise == rise_sharply; shape++)
        for (unsigned peak = 1; peak <= 128; peak++) {
            struct truth truth = make_truth(shape, peak, 4);
            struct sweep sweep =
                run_sweep(&truth, peak, MOST, negligible_stated_noise, &(struct random){0});
            assert_in_range(sweep.count, 3, 4);
        }
}

static void a_wrong_hint_still_finds_the_peak(void **state) {
    (void)state;
    simulate(HINT_NEAR, low_noise, LIMITS(0.95, 0.9, 9));
    simulate(HINT_ANY, low_noise, LIMITS(0.95, 0.9, 9.5));
    simulate(HINT_NEAR, high_noise, LIMITS(0.86, 0.7, 12));
}

static void exact_points_are_repeated_only_to_learn_that_they_are_exact(void **state) {
    (void)state;
    for (size_t shape = 0; shape < COUNT_OF(shapes); shape++)
        for (unsigned peak = 1; peak <= 128; peak += 9) {
            struct truth truth = make_truth(&shapes[shape], peak, 4);
            struct random random = {peak};
            assert_int_equal(run_sweep(&truth, 0, MOST, negligible_stated_noise, &random).repeats,
                             0);
            assert_in_range(run_sweep(&truth, 0, MOST, no_noise, &random).repeats, 0, 1);
        }
}

static void a_flat_curve_takes_few_points(void **state) {
    (void)state;
    struct truth flat = make_truth(&shapes[0], 1, 2);
    assert_in_range(run_sweep(&flat, 0, MOST, no_noise, &(struct random){1}).count, 3, 4);
    simulate_one("flat", &flat, low_noise, LIMITS(1, 0, 4.5));
}

static void ends_in_bounds_on_any_figures(void **state) {
    (void)state;
    for (unsigned seed = 0; seed < 400; seed++) {
        struct random random = {seed};
        struct truth truth;
        for (unsigned threads = 1; threads <= MOST; threads++) {
            const double choices[] = {0, NAN, threads, 1000 * random_unit(&random), INFINITY};
            truth.wops[threads] = choices[random_below(&random, seed % 5 + 1)];
        }
        unsigned most = 1 + (unsigned)random_below(&random, MOST);
        unsigned hint = seed % 3 ? (unsigned)random_below(&random, 400) : 0;
        assert_true(
            run_sweep(&truth, hint, most, seed % 2 ? no_noise : high_stated_noise, &random).count >
            0);
    }
}

static void a_curve_that_keeps_rising_ends_on_the_limit(void **state) {
    (void)state;
    struct truth truth = make_truth(&shapes[0], 1000, 2);
    struct sweep sweep = run_sweep(&truth, 0, 100, no_noise, &(struct random){0});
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

static void noise_raises_the_gain_that_counts_as_rising(void **state) {
    (void)state;
    /* Errors of 3 % give the difference an error of 4.24 %. */
    assert_false(search_still_rising(POINTS({4, 100, 0.03}, {8, 108.4, 0.03})));
    assert_true(search_still_rising(POINTS({4, 100, 0.03}, {8, 108.6, 0.03})));
    assert_true(search_still_rising(POINTS({4, 100, NAN}, {8, 105, NAN})));
    assert_false(search_still_rising(POINTS({4, 95, 0}, {4, 105, 0}, {8, 107, 0})));
    /* No noise excuses a gain of 10 %. */
    assert_false(search_still_rising(POINTS({4, 100, 0.5}, {8, 109.9, 0.5})));
    assert_true(search_still_rising(POINTS({4, 100, 0.5}, {8, 110.1, 0.5})));
}

static void assert_best(const struct search_point *tried, size_t count, unsigned threads,
                        double wops) {
    struct search_point best = search_best(tried, count);
    assert_int_equal(best.count, threads);
    assert_near(best.wops, wops, 1e-9);
}

static void the_winner_is_chosen_by_means_and_by_its_neighbours(void **state) {
    (void)state;
    assert_best(NULL, 0, 0, 0);
    assert_best(POINTS({4, NAN, 0}), 4, 0);
    assert_best(POINTS({4, 120, 0}, {8, 110, 0}, {4, 90, 0}, {8, 104, 0}), 8, 107);
    assert_true(isnan(search_best(POINTS({4, 100, 0})).error));
    assert_near(search_best(POINTS({4, 100, 0.02})).error, 0.02, 1e-9);

    /* The point at 48 threads is highest, but lies on a fall that its neighbours show. */
    struct search_point tried[] = {{4, 25, 0},  {16, 100, 0}, {20, 99, 0},
                                   {24, 98, 0}, {40, 88, 0},  {48, 101, 0},
                                   {52, 82, 0}, {56, 82, 0},  {64, 78, 0}};
    assert_best(tried, COUNT_OF(tried), 48, 101);
    for (size_t i = 0; i < COUNT_OF(tried); i++)
        tried[i].error = 0.05;
    assert_in_range(search_best(tried, COUNT_OF(tried)).count, 16, 24);
    for (size_t i = 0; i < COUNT_OF(tried); i++)
        tried[i].error = 0.002;
    assert_best(tried, COUNT_OF(tried), 48, 101);
}

/* The share of sweeps of two listed counts that are called still rising. */
static double simulate_listed(double gain, struct noise noise, double max_mean_points) {
    const unsigned listed[] = {16, 4}, sweeps = 4000;
    double rising = 0, points = 0;
    for (unsigned seed = 0; seed < sweeps; seed++) {
        struct random random = {random_derive(seed, 0)};
        struct search_point tried[COUNT_OF(listed) + SEARCH_MAX_REPEATS];
        size_t count = 0;
        for (unsigned next; (next = search_next_listed(tried, count, listed, COUNT_OF(listed)));) {
            assert_true(count < COUNT_OF(tried));
            assert_true(count < COUNT_OF(listed) ? next == listed[count] : next == 4 || next == 16);
            tried[count++] = measure(next, next == 16 ? 1 + gain : 1, noise, &random);
        }
        rising += search_still_rising(tried, count);
        points += (double)count;
    }
    print_message("gain %.0f %%, %.0f %% noise%s: %.1f %% rising, %.1f points\n", 100 * gain,
                  100 * noise.deviation, noise.stated ? ", stated" : "", 100 * rising / sweeps,
                  points / sweeps);
    assert_true(points <= max_mean_points * sweeps);
    return rising / sweeps;
}

static void a_listed_sweep_repeats_counts_while_its_rise_is_in_doubt(void **state) {
    (void)state;
    assert_true(simulate_listed(0, negligible_stated_noise, 2) == 0);
    assert_true(simulate_listed(0, no_noise, 3) == 0);
    assert_true(simulate_listed(1, high_noise, 2) == 1);
    assert_true(simulate_listed(0, low_stated_noise, 4.5) < 0.01);
    assert_true(simulate_listed(0, low_noise, 5) < 0.01);
    assert_true(simulate_listed(0, high_stated_noise, 6) < 0.05);
    assert_true(simulate_listed(0, high_noise, 6) < 0.05);
    assert_true(simulate_listed(0.15, low_stated_noise, 3) > 0.99);
    assert_true(simulate_listed(0.15, low_noise, 5.5) > 0.99);
    assert_true(simulate_listed(0.15, high_stated_noise, 7) > 0.95);
    assert_true(simulate_listed(0.15, high_noise, 7) > 0.95);
    assert_int_equal(search_next_listed(POINTS({8, 100, 0.05}), (unsigned[]){8}, 1), 0);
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

int main(int argc, char **argv) {
    if (argc > 1)
        seeds = (unsigned)strtoul(argv[1], NULL, 10);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(finds_the_peak_of_every_shape),
        cmocka_unit_test(a_good_hint_saves_points),
        cmocka_unit_test(a_wrong_hint_still_finds_the_peak),
        cmocka_unit_test(finds_the_peak_under_high_noise),
        cmocka_unit_test(finds_the_peak_of_the_authors_board),
        cmocka_unit_test(exact_points_are_repeated_only_to_learn_that_they_are_exact),
        cmocka_unit_test(noise_raises_the_gain_that_counts_as_rising),
        cmocka_unit_test(the_winner_is_chosen_by_means_and_by_its_neighbours),
        cmocka_unit_test(a_listed_sweep_repeats_counts_while_its_rise_is_in_doubt),
        cmocka_unit_test(a_flat_curve_takes_few_points),
        cmocka_unit_test(ends_in_bounds_on_any_figures),
        cmocka_unit_test(a_curve_that_keeps_rising_ends_on_the_limit),
        cmocka_unit_test(still_rising_compares_with_counts_well_below),
        cmocka_unit_test(the_media_sweep_stops_at_a_plateau_or_the_last_slot),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
