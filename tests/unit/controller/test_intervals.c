/* Coverage, by seeded simulation through the product's own arithmetic. */
#include "common/random.h"
#include "controller/analysis/figures.h"
#include "tests/unit/check.h"

#define TRIALS 4000
#define MOST_REPEATS 5
#define ROUND_NOISE 0.03
#define METER_NOISE 0.01
#define REPEAT_NOISE 0.02

struct truth {
    double wops, watts, cost;
};

static const struct truth unit_truth = {7315, 200, 6000}, host_truth = {38040, 224, 6000},
                          board_truth = {2707, 8.6, 180};

struct world {
    struct random random;
    double correlation;
    size_t repeats;
    double load_noise; /* by which one loading of a store differs from the next */
};

struct measurement {
    struct stored_sweep sweep;
    double wops[MOST_REPEATS][STEADY_WINDOW];
    struct stored_point stored[MOST_REPEATS];
    struct point points[MOST_REPEATS];
    const struct point *peak[MOST_REPEATS];
    struct outcome outcome;
};

static double next_deviation(struct world *world, double last) {
    return world->correlation * last +
           sqrt(1 - pow(world->correlation, 2)) * random_normal(&world->random);
}

/* Power follows the load in part, and has noise of its own. Repeats differ by more than their
 * rounds would suggest. */
static void measure(struct world *world, struct truth truth, struct measurement *into) {
    into->sweep.record = (struct sweep_record){.own = {truth.cost, NAN, truth.cost / 2e5},
                                               .medium = {NAN, NAN, NAN}};
    for (size_t r = 0; r < world->repeats; r++) {
        double shift =
            world->load_noise > 0 ? world->load_noise * random_normal(&world->random) : 0;
        double load = random_normal(&world->random), meter = random_normal(&world->random);
        struct point *point = &into->points[r];
        *point = (struct point){.stored = &into->stored[r]};
        for (size_t i = 0; i < STEADY_WINDOW; i++) {
            load = next_deviation(world, load);
            meter = next_deviation(world, meter);
            double change = shift + ROUND_NOISE * load;
            into->wops[r][i] = truth.wops * (1 + change);
            point->power.rounds[i] = truth.watts * (1 + 0.4 * change + METER_NOISE * meter);
            point->power.watts += point->power.rounds[i] / STEADY_WINDOW;
        }
        into->stored[r] = (struct stored_point){
            .wops = into->wops[r], .steady = steady_judge(into->wops[r], STEADY_WINDOW)};
        into->peak[r] = point;
    }
    into->outcome = (struct outcome){
        .sweep = &into->sweep, .peak = into->peak, .repeats = world->repeats, .media = 1};
    figures_estimate(&into->outcome);
}

enum figure { UNIT, MBWUS, COST, POWER, SPACE, COST_SAVING, POWER_SAVING, BREAK_EVEN, FIGURES };

static void try_once(struct world *world, unsigned covered[FIGURES]) {
    static struct measurement measured[3];
    measure(world, unit_truth, &measured[0]);
    measure(world, host_truth, &measured[1]);
    measure(world, board_truth, &measured[2]);
    const struct outcome *unit = &measured[0].outcome, *host = &measured[1].outcome,
                         *board = &measured[2].outcome;
    double mbwus = host_truth.wops / unit_truth.wops, ratio = host_truth.wops / board_truth.wops;
    const struct {
        struct interval interval;
        double truth;
    } figures[FIGURES] = {
        {estimate_mean_interval(unit->wops), unit_truth.wops},
        {estimate_ratio_interval(figures_mbwus(host, unit)), mbwus},
        {estimate_ratio_interval(figures_efficiency(host, unit, DIMENSION_COST)), 6000 / mbwus},
        {estimate_ratio_interval(figures_efficiency(host, unit, DIMENSION_POWER)), 0.224 / mbwus},
        {estimate_ratio_interval(figures_efficiency(host, unit, DIMENSION_SPACE)), 0.03 / mbwus},
        {figures_saving(board, host, DIMENSION_COST).interval, 1 - ratio * 180 / 6000},
        {figures_saving(board, host, DIMENSION_POWER).interval, 1 - ratio * 8.6 / 224},
        {figures_break_even(board, host).interval, 6000 / ratio}};
    for (int i = 0; i < FIGURES; i++)
        covered[i] += figures[i].interval.low <= figures[i].truth &&
                      figures[i].truth <= figures[i].interval.high;
}

/* `low` and `high` bound the coverage, in percent. */
static void check_coverage(size_t repeats, double correlation, double load_noise, unsigned low,
                           unsigned high) {
    static const char *const names[FIGURES] = {
        "unit", "MBWUs", "$", "kW", "m3", "cost saving", "power saving", "break-even"};
    struct world world = {{20 + repeats}, correlation, repeats, load_noise};
    unsigned covered[FIGURES] = {0};
    for (int i = 0; i < TRIALS; i++)
        try_once(&world, covered);
    print_message("repeats %zu, correlation %.1f, loads %.2f:", repeats, correlation, load_noise);
    for (int i = 0; i < FIGURES; i++)
        print_message(" %s %.1f", names[i], 100.0 * covered[i] / TRIALS);
    print_message("\n");
    for (int i = 0; i < FIGURES; i++)
        assert_in_range(covered[i], TRIALS * low / 100, TRIALS * high / 100);
}

static void intervals_from_rounds_cover_the_truth(void **state) {
    (void)state;
    check_coverage(1, 0, 0, 90, 98);
    check_coverage(1, 0.3, 0, 90, 98);
}

/* One window cannot show how loads differ. The manual gives these figures as the reason to repeat.
 */
static void intervals_from_rounds_cover_less_when_loads_differ(void **state) {
    (void)state;
    check_coverage(1, 0, REPEAT_NOISE, 78, 90);
    check_coverage(1, 0.3, REPEAT_NOISE, 70, 85);
}

static void intervals_from_repeats_cover_the_truth(void **state) {
    (void)state;
    static const size_t repeats[] = {3, 5, 2};
    for (size_t i = 0; i < COUNT_OF(repeats); i++) {
        check_coverage(repeats[i], 0, REPEAT_NOISE, 90, 98);
        check_coverage(repeats[i], 0.3, REPEAT_NOISE, 90, 98);
    }
}

static void quantiles_match_the_tables(void **state) {
    (void)state;
    static const double table[][2] = {{1, 12.7062}, {2, 4.3027},    {4, 2.7764}, {8, 2.3060},
                                      {30, 2.0423}, {1000, 1.9623}, {9e5, 1.96}, {INFINITY, 1.96}};
    for (size_t i = 0; i < COUNT_OF(table); i++)
        assert_near(estimate_t975(table[i][0]), table[i][1], 1e-4);
}

static void one_value_or_none_has_no_interval(void **state) {
    (void)state;
    struct estimate five = estimate_mean((double[]){99, 101, 100, 98, 102}, 5, BASIS_ROUNDS);
    struct estimate one = estimate_mean((double[]){100}, 1, BASIS_ROUNDS);
    struct estimate zero = estimate_mean((double[]){0, 0}, 2, BASIS_ROUNDS);
    assert_true(isnan(estimate_mean_interval(one).low));
    assert_true(isnan(estimate_ratio_interval(estimate_ratio(five, one)).high));
    assert_null(estimate_basis_name(estimate_ratio(five, one)));
    assert_true(isnan(estimate_ratio(five, zero).value));
    struct estimate repeated = estimate_mean((double[]){90, 110}, 2, BASIS_REPEATS);
    assert_string_equal(estimate_basis_name(estimate_ratio(five, repeated)), "rounds and repeats");
    assert_near(estimate_mean_interval(repeated).low, 0, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(intervals_from_rounds_cover_the_truth),
        cmocka_unit_test(intervals_from_rounds_cover_less_when_loads_differ),
        cmocka_unit_test(intervals_from_repeats_cover_the_truth),
        cmocka_unit_test(quantiles_match_the_tables),
        cmocka_unit_test(one_value_or_none_has_no_interval),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
