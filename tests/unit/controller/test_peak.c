/* Which of a sweep's points is its result, and which others bear on it. */
#include "controller/analysis/peak.h"
#include "controller/analysis/validity.h"
#include "tests/unit/check.h"

#define MAX_POINTS 16

struct listed_point {
    enum point_purpose purpose;
    unsigned media, threads;
    double wops;
    unsigned repeat;
    bool unsteady, of_another_sweep;
};

#define POINT(kind, media_count, thread_count, ...)                                 \
    {                                                                               \
        .purpose = POINT_##kind, .media = (media_count), .threads = (thread_count), \
        .wops = __VA_ARGS__                                                         \
    }

struct found_peak {
    struct analysis analysis;
    struct outcome outcome;
    struct stored_sweep sweep, other;
    struct stored_point stored[MAX_POINTS];
    struct point points[MAX_POINTS];
};

static void release(struct found_peak *found) {
    arena_release(&found->analysis.arena);
}

/* Each medium holds 1000 bytes, and caching is on. Supporting points come last, as in a run. */
static bool find(struct found_peak *found, double memory_bytes, const struct listed_point *listed) {
    arena_release(&found->analysis.arena);
    *found =
        (struct found_peak){.analysis.points = found->points,
                            .outcome.sweep = &found->sweep,
                            .sweep.record = {.memory_bytes = memory_bytes, .data_bytes = 1000}};
    for (size_t i = 0; listed[i].media; i++) {
        found->stored[i] = (struct stored_point){
            .record = {.purpose = listed[i].purpose,
                       .repeat = listed[i].repeat,
                       .media = listed[i].media,
                       .threads = listed[i].threads},
            .steady = {.state = listed[i].unsteady ? STEADY_NOT_REACHED : STEADY_REACHED,
                       .count = 5,
                       .mean = listed[i].wops}};
        found->points[i] =
            (struct point){.stored = &found->stored[i],
                           .sweep = listed[i].of_another_sweep ? &found->other : &found->sweep};
        found->analysis.all_point_count++;
        found->analysis.point_count += listed[i].purpose <= POINT_RATE;
    }
    return peak_find(&found->analysis, &found->outcome);
}

#define FIND(memory_bytes, ...) \
    find(&found, memory_bytes, (struct listed_point[]){__VA_ARGS__, {0}})
#define assert_point(point, index) assert_ptr_equal(point, &found.points[index])

static void a_point_that_fits_in_memory_does_not_win(void **state) {
    (void)state;
    CLEANUP(release) struct found_peak found = {0};
    assert_true(FIND(1500, POINT(SWEEP, 1, 8, 9000), POINT(SWEEP, 2, 8, 700),
                     POINT(SWEEP, 3, 8, 800), POINT(SWEEP, 4, 8, 750), POINT(RATE, 4, 8, 5000)));
    assert_int_equal(found.outcome.repeats, 1);
    assert_point(found.outcome.peak[0], 2);
    assert_false(found.outcome.confirmed);
    /* If all fit, the best is reported, and validity then rejects it. */
    assert_true(FIND(5000, POINT(SWEEP, 1, 8, 9000), POINT(SWEEP, 2, 8, 700)));
    assert_point(found.outcome.peak[0], 0);
    assert_false(FIND(0, POINT(SWEEP, 1, 8, 500, .of_another_sweep = true)));
}

static void with_caching_off_every_point_may_win(void **state) {
    (void)state;
    CLEANUP(release) struct found_peak found = {0};
    assert_true(FIND(1500, POINT(SWEEP, 1, 8, 9000)));
    assert_true(validity_point_fits(&found.analysis, &found.points[0]));
    found.sweep.record.caching_off = true;
    assert_false(validity_point_fits(&found.analysis, &found.points[0]));
}

static void a_sweep_may_end_while_wops_still_rises(void **state) {
    (void)state;
    CLEANUP(release) struct found_peak found = {0};
    assert_true(FIND(0, POINT(SWEEP, 1, 4, 500), POINT(SWEEP, 1, 8, 900)));
    assert_true(found.outcome.threads_rising);
}

static void the_last_point_confirmed_wins_with_its_repeats(void **state) {
    (void)state;
    CLEANUP(release) struct found_peak found = {0};
    assert_true(FIND(0, POINT(SWEEP, 1, 4, 900), POINT(SWEEP, 1, 8, 800),
                     POINT(CONFIRM, 1, 4, 700, .repeat = 3), POINT(CONFIRM, 2, 8, 700, .repeat = 4),
                     POINT(CONFIRM, 1, 8, 790, .repeat = 1, .unsteady = true),
                     POINT(CONFIRM, 1, 8, 780), POINT(CONFIRM, 1, 8, 770, .repeat = 2)));
    assert_true(found.outcome.confirmed);
    assert_int_equal(found.outcome.threads, 8);
    assert_int_equal(found.outcome.repeats, 3);
    assert_point(found.outcome.peak[0], 5);
    assert_point(found.outcome.peak[1], 4);
    assert_int_equal(found.outcome.steady, STEADY_NOT_REACHED);
    assert_true(isnan(found.outcome.first_wops));
}

static void only_points_at_the_peak_bear_on_it(void **state) {
    (void)state;
    CLEANUP(release) struct found_peak found = {0};
    assert_true(FIND(0, POINT(SWEEP, 1, 16, 500), POINT(SWEEP, 2, 16, 1000),
                     POINT(SWEEP, 2, 4, 960), POINT(SWEEP, 2, 16, 980), POINT(SWEEP, 1, 2, 300),
                     POINT(CONFIRM, 2, 16, 1100), POINT(CPU_PROBE, 2, 16, 900),
                     POINT(CPU_PROBE, 2, 4, 900), POINT(MEDIUM_PROBE, 2, 16, 900),
                     POINT(MEDIUM_PROBE, 1, 16, 900), POINT(RECHECK, 2, 4, 900),
                     POINT(RECHECK, 1, 16, 900), POINT(DRIVE_CHECK, 2, 16, 900)));
    assert_point(found.outcome.cpu_experiment.point, 6);
    assert_point(found.outcome.medium_experiment.point, 8);
    assert_point(found.outcome.recheck, 10);
    assert_int_equal(found.outcome.ladder_count, 2);
    assert_point(found.outcome.ladder[0], 2);
    assert_point(found.outcome.ladder[1], 1);
    assert_int_equal(found.outcome.curve_count, 2);
    assert_near(found.outcome.sweep_wops, 990, 1e-9);
    assert_near(found.outcome.first_wops, 960, 1e-9);
    assert_false(found.outcome.threads_rising);
    assert_true(found.outcome.media_rising);
    assert_int_equal(found.outcome.steady, STEADY_REACHED);

    /* An import narrows the list of points, and what lies beyond it is not to be read. */
    found.analysis.imported = true;
    found.outcome = (struct outcome){.sweep = &found.sweep};
    assert_true(peak_find(&found.analysis, &found.outcome));
    assert_null(found.outcome.recheck);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_point_that_fits_in_memory_does_not_win),
        cmocka_unit_test(with_caching_off_every_point_may_win),
        cmocka_unit_test(a_sweep_may_end_while_wops_still_rises),
        cmocka_unit_test(the_last_point_confirmed_wins_with_its_repeats),
        cmocka_unit_test(only_points_at_the_peak_bear_on_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
