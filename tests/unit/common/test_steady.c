#include "tests/unit/check.h"

#include "common/memory.h"
#include "common/steady.h"

#define JUDGE(...) steady_judge((double[]){__VA_ARGS__}, COUNT_OF(((double[]){__VA_ARGS__})))

static void the_window_is_the_last_five_rounds(void **state) {
    (void)state;
    struct steady steady = JUDGE(500, 300, 98, 99, 100, 101, 102);
    assert_string_equal(steady_name(steady.state), "reached");
    assert_int_equal(steady.first, 2);
    assert_near(steady.mean, 100, 0);
    assert_near(steady.range, 4, 0);
    assert_near(steady.slope, 1, 1e-12);
}

static void each_limit_passes_on_it_and_fails_beyond(void **state) {
    (void)state;
    assert_int_equal(JUDGE(100, 110, 90, 100, 100).state, STEADY_REACHED);
    assert_int_equal(JUDGE(100, 110.1, 89.9, 100, 100).state, STEADY_NOT_REACHED);
    assert_int_equal(JUDGE(105, 102.5, 100, 97.5, 95).state, STEADY_REACHED);
    assert_int_equal(JUDGE(105.2, 102.6, 100, 97.4, 94.8).state, STEADY_NOT_REACHED);
}

static void nothing_done_is_not_steady(void **state) {
    (void)state;
    assert_string_equal(steady_name(JUDGE(0, 0, 0, 0, 0).state), "not reached");
    assert_int_equal(JUDGE(1, 1, NAN, 1, 1).state, STEADY_NOT_REACHED);
}

static void few_rounds_give_a_mean_but_no_verdict(void **state) {
    (void)state;
    assert_string_equal(steady_name(JUDGE(1, 1, 1, 1).state), "too few rounds");
    assert_near(JUDGE(1, 3).mean, 2, 0);
    assert_true(isnan(steady_judge(NULL, 0).mean));
}

#define BATCHES(...) \
    steady_judge_batches((double[]){__VA_ARGS__}, sizeof((double[]){__VA_ARGS__}) / sizeof(double))

static void a_fixed_window_holds_every_batch(void **state) {
    (void)state;
    struct steady window = BATCHES(120, 90, 100, 110, 90, 100, 90);
    assert_int_equal(window.count, 7);
    assert_near(window.mean, 100, 1e-9);
    assert_int_equal(window.state, STEADY_REACHED);
    assert_int_equal(BATCHES(1, 1, 1, 1).state, STEADY_TOO_FEW_ROUNDS);
    assert_int_equal(BATCHES(0, 0, 0, 0, 0).state, STEADY_NOT_REACHED);
    assert_int_equal(BATCHES(1, 1, NAN, 1, 1).state, STEADY_NOT_REACHED);
}

static void a_fixed_window_fails_by_drift_or_by_scatter(void **state) {
    (void)state;
    assert_int_equal(BATCHES(95, 97.5, 100, 102.5, 105).state, STEADY_REACHED);
    assert_int_equal(BATCHES(94.8, 97.4, 100, 102.6, 105.2).state, STEADY_NOT_REACHED);
    /* One line with a slope of 5, and scatter that puts it at 4.4 and at 4.7 standard errors. */
    assert_int_equal(BATCHES(90, 97.54, 94.92, 107.54, 110).state, STEADY_REACHED);
    assert_int_equal(BATCHES(90, 97.38, 95.24, 107.38, 110).state, STEADY_NOT_REACHED);
    assert_int_equal(BATCHES(120, 80, 100, 80, 120).state, STEADY_REACHED);
    assert_int_equal(BATCHES(121, 79, 100, 79, 121).state, STEADY_NOT_REACHED);
}

static void each_figure_needs_enough_values(void **state) {
    (void)state;
    assert_near(BATCHES(99, 101).deviation, 1.4142, 1e-4);
    assert_true(isnan(BATCHES(0.1, 0.7).slope_error));
    assert_near(BATCHES(100, 103, 100).slope_error, 1.7321, 1e-4);
    assert_false(steady_drifts((double[]){1, 2, 3, 4}, 4, 0.1));
    assert_true(steady_drifts((double[]){1, 2, 3, 4, 5}, 5, 0.1));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_window_is_the_last_five_rounds),
        cmocka_unit_test(each_limit_passes_on_it_and_fails_beyond),
        cmocka_unit_test(nothing_done_is_not_steady),
        cmocka_unit_test(few_rounds_give_a_mean_but_no_verdict),
        cmocka_unit_test(a_fixed_window_holds_every_batch),
        cmocka_unit_test(a_fixed_window_fails_by_drift_or_by_scatter),
        cmocka_unit_test(each_figure_needs_enough_values),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
