#include "common/ageing.h"

#include "common/memory.h"
#include "tests/unit/check.h"

#define STEP_BYTES 1000

static struct ageing_curve curve_of(enum ageing_figure figure, const double *values, size_t count) {
    struct ageing_curve curve = {0};
    for (size_t i = 0; i < count; i++)
        ageing_curve_add(&curve, 1, 10, STEP_BYTES)->figures[figure] = values[i];
    return curve;
}

static struct ageing_proof prove(enum ageing_figure figure, const double *values, size_t count) {
    CLEANUP(ageing_curve_release) struct ageing_curve curve = curve_of(figure, values, count);
    return ageing_prove(&curve, 0);
}

static enum ageing_figure find_drift(enum ageing_figure figure, const double *values,
                                     size_t count) {
    CLEANUP(ageing_curve_release) struct ageing_curve curve = curve_of(figure, values, count);
    return ageing_find_drift(&curve);
}

#define STEPS(...) (const double[]){__VA_ARGS__}, COUNT_OF(((const double[]){__VA_ARGS__}))

static void each_figure_has_a_tolerance_and_a_floor(void **state) {
    (void)state;
    static const struct {
        enum ageing_figure figure;
        double from, holds, moves;
    } cases[] = {
        {AGEING_WOPS, 1000, 905, 895},
        {AGEING_BLOCKS_PER_OPERATION, 10, 9.05, 8.95},
        {AGEING_BLOCKS_PER_OPERATION, 0, 0.019, 0.021},
        {AGEING_MISS_SHARE, 1, 0.952, 0.948},
        {AGEING_MISS_SHARE, 0, 0.0048, 0.0052},
        {AGEING_PENDING_BYTES, 1e6, 0.81e6, 0.79e6},
        {AGEING_PENDING_BYTES, 0, 1900, 2100},
        {AGEING_SORTED_RUNS, 10, 9.05, 8.95},
        {AGEING_SORTED_RUNS, 1, 1.24, 1.26},
        {AGEING_UPPER_BYTES, 1e6, 0.905e6, 0.895e6},
        {AGEING_UPPER_BYTES, 0, 240, 260},
        {AGEING_LIVE_BYTES, 1e6, 0.952e6, 0.948e6},
        {AGEING_LIVE_BYTES, 0, 240, 260},
        {AGEING_WRITE_AMPLIFICATION, 10, 8.6, 8.4},
        {AGEING_SCATTERED_SHARE, 1, 0.905, 0.895},
        {AGEING_SCATTERED_SHARE, 0, 0.048, 0.052},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        enum ageing_figure figure = cases[i].figure;
        double from = cases[i].from, holds = cases[i].holds, moves = cases[i].moves;
        assert_true(prove(figure, STEPS(0, 0, from, holds)).figures[figure].holds);
        assert_true(prove(figure, STEPS(0, 0, holds, from)).figures[figure].holds);
        assert_false(prove(figure, STEPS(0, 0, from, moves)).figures[figure].holds);
        assert_false(prove(figure, STEPS(0, 0, moves, from)).figures[figure].holds);
        assert_false(prove(figure, STEPS(0, 0, from, moves)).stationary);
    }
}

static void data_that_accumulates_is_held_against_its_growth(void **state) {
    (void)state;
    assert_false(prove(AGEING_UPPER_BYTES, STEPS(100e4, 101e4, 102e4, 103e4)).stationary);
    assert_true(prove(AGEING_LIVE_BYTES, STEPS(100e4, 101e4, 102e4, 103e4)).stationary);
    assert_true(prove(AGEING_UPPER_BYTES, STEPS(100e4, 110e4, 119e4, 120e4)).stationary);
}

/* Steps that alternate between 100 - x and 100 + x have an Allan deviation of 1.41 x %. */
static size_t cycle_of_swings(enum ageing_figure figure, double x) {
    return prove(figure, STEPS(0, 0, 0, 0, 100 - x, 100 + x, 100 - x, 100 + x)).cycle;
}

static void a_cycle_is_long_enough_to_even_out_the_swings(void **state) {
    (void)state;
    assert_int_equal(cycle_of_swings(AGEING_WOPS, 4.8), 1);
    assert_int_equal(cycle_of_swings(AGEING_WOPS, 5.1), 2);
    assert_int_equal(cycle_of_swings(AGEING_SORTED_RUNS, 4.8), 1);
    assert_int_equal(cycle_of_swings(AGEING_SORTED_RUNS, 5.1), 2);
    assert_int_equal(cycle_of_swings(AGEING_WRITE_AMPLIFICATION, 13.9), 1);
    assert_int_equal(cycle_of_swings(AGEING_WRITE_AMPLIFICATION, 14.4), 2);
    assert_int_equal(cycle_of_swings(AGEING_PENDING_BYTES, 90), 1);
}

static void rare_writes_may_swing_more(void **state) {
    (void)state;
    CLEANUP(ageing_curve_release)
    struct ageing_curve curve = curve_of(AGEING_WRITE_AMPLIFICATION, STEPS(1, 1, 1, 1, 2, 8, 2, 8));
    curve.reads_per_write = 16;
    assert_int_equal(ageing_prove(&curve, 0).cycle, 2);
    curve.reads_per_write = 17;
    assert_int_equal(ageing_prove(&curve, 0).cycle, 1);
}

static void a_failed_reading_hides_no_swing(void **state) {
    (void)state;
    assert_int_not_equal(prove(AGEING_SORTED_RUNS, STEPS(1, 1, 1, 1, NAN, 3, 2, 3)).cycle, 1);
}

static void a_backlog_that_keeps_growing_never_passes(void **state) {
    (void)state;
    CLEANUP(ageing_curve_release) struct ageing_curve curve = {0};
    for (int step = 1; step <= 200; step++) {
        ageing_curve_add(&curve, 1, 10, STEP_BYTES)->figures[AGEING_PENDING_BYTES] = 1e4 * step;
        assert_false(ageing_prove(&curve, 0).stationary);
    }
}

static void the_stretches_are_whole_cycles_from_the_second_half(void **state) {
    (void)state;
    struct ageing_proof proof =
        prove(AGEING_SORTED_RUNS, STEPS(1, 1, 1, 1, 1, 1, 1, 1, 3, 6, 9, 3, 6, 9, 3, 6.3));
    assert_int_equal(proof.cycle, 3);
    assert_int_equal(proof.stretch, 3);
    assert_near(proof.figures[AGEING_SORTED_RUNS].before, 6, 1e-9);
    assert_near(proof.figures[AGEING_SORTED_RUNS].after, 6.1, 1e-9);
    assert_true(isnan(proof.figures[AGEING_WOPS].before));
    assert_true(proof.stationary);

    /* The means agree, but no length evens the swings out. */
    proof = prove(AGEING_SORTED_RUNS, STEPS(1, 1, 1, 1.2));
    assert_true(proof.figures[AGEING_SORTED_RUNS].holds);
    assert_int_equal(proof.cycle, 0);
    assert_int_equal(proof.stretch, 1);
    assert_false(proof.stationary);
}

static void too_little_evidence_is_not_stationary(void **state) {
    (void)state;
    assert_false(prove(AGEING_WOPS, NULL, 0).stationary);
    assert_false(prove(AGEING_WOPS, STEPS(5)).stationary);
    assert_int_equal(prove(AGEING_WOPS, STEPS(5)).stretch, 0);
    assert_true(prove(AGEING_WOPS, STEPS(5, 5)).stationary);
    assert_true(prove(AGEING_WOPS, STEPS(1, 5, 5)).stationary);
    assert_false(prove(AGEING_WOPS, STEPS(NAN, NAN, NAN, NAN)).stationary);
    assert_int_equal(find_drift(AGEING_WOPS, NULL, 0), AGEING_FIGURES);

    CLEANUP(ageing_curve_release)
    struct ageing_curve curve = curve_of(AGEING_WOPS, STEPS(5, 5, 5, 5, 5, 5, 5));
    assert_false(ageing_prove(&curve, AGEING_MIN_WRITE_STEPS).stationary);
    ageing_curve_add(&curve, 1, 10, STEP_BYTES)->figures[AGEING_WOPS] = 5;
    assert_true(ageing_prove(&curve, AGEING_MIN_WRITE_STEPS).stationary);
}

static void one_moving_figure_is_enough(void **state) {
    (void)state;
    CLEANUP(ageing_curve_release)
    struct ageing_curve curve = curve_of(AGEING_MISS_SHARE, STEPS(0.9, 0.8, 0.7, 0.6));
    for (size_t i = 0; i < curve.count; i++)
        curve.steps[i].figures[AGEING_WOPS] = curve.steps[i].figures[AGEING_LIVE_BYTES] = 100;
    assert_false(ageing_prove(&curve, 0).stationary);
}

static void one_failed_reading_does_not_hide_a_figure(void **state) {
    (void)state;
    struct ageing_proof proof = prove(AGEING_MISS_SHARE, STEPS(1, 1, 1, 1, 0.9, NAN, 0.7, 0.6));
    assert_near(proof.figures[AGEING_MISS_SHARE].before, 0.9, 1e-9);
    assert_false(proof.figures[AGEING_MISS_SHARE].holds);
}

static void a_drift_through_the_window_is_named(void **state) {
    (void)state;
    assert_int_equal(find_drift(AGEING_SORTED_RUNS, STEPS(9.4, 9.7, 10, 10.3, 10.6)),
                     AGEING_SORTED_RUNS);
    assert_int_equal(find_drift(AGEING_SORTED_RUNS, STEPS(9.6, 9.8, 10, 10.2, 10.4)),
                     AGEING_FIGURES);
    assert_int_equal(find_drift(AGEING_SORTED_RUNS, STEPS(8, 12, 9, 13, 10)), AGEING_FIGURES);
    assert_int_equal(find_drift(AGEING_WOPS, STEPS(5, 4, 3, 2, 1)), AGEING_WOPS);
}

static void the_mean_step_is_of_the_second_half(void **state) {
    (void)state;
    CLEANUP(ageing_curve_release) struct ageing_curve curve = {0};
    assert_near(ageing_mean_step(&curve).seconds, 0, 0);
    for (int i = 1; i <= 4; i++)
        ageing_curve_add(&curve, i, 10 * i, 100 * i);
    struct ageing_step mean = ageing_mean_step(&curve);
    assert_near(mean.seconds, 3.5, 1e-9);
    assert_near(mean.operations, 35, 1e-9);
    assert_near(mean.written_bytes, 350, 1e-9);
}

static void an_unknown_state_is_none(void **state) {
    (void)state;
    assert_int_equal(ageing_state_named("not stationary"), AGEING_NOT_STATIONARY);
    assert_int_equal(ageing_state_named("stationary"), AGEING_STATIONARY);
    assert_string_equal(ageing_state_name(AGEING_GROWN), "grown");
    assert_int_equal(ageing_state_named("settled"), AGEING_NONE);
    assert_int_equal(ageing_state_named(NULL), AGEING_NONE);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_figure_has_a_tolerance_and_a_floor),
        cmocka_unit_test(data_that_accumulates_is_held_against_its_growth),
        cmocka_unit_test(a_cycle_is_long_enough_to_even_out_the_swings),
        cmocka_unit_test(rare_writes_may_swing_more),
        cmocka_unit_test(a_failed_reading_hides_no_swing),
        cmocka_unit_test(a_backlog_that_keeps_growing_never_passes),
        cmocka_unit_test(the_stretches_are_whole_cycles_from_the_second_half),
        cmocka_unit_test(too_little_evidence_is_not_stationary),
        cmocka_unit_test(one_moving_figure_is_enough),
        cmocka_unit_test(one_failed_reading_does_not_hide_a_figure),
        cmocka_unit_test(a_drift_through_the_window_is_named),
        cmocka_unit_test(the_mean_step_is_of_the_second_half),
        cmocka_unit_test(an_unknown_state_is_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
