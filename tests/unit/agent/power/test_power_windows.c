/* What the analysis makes of a meter that loses readings, or does not follow the load. */
#include "tests/unit/check.h"
#include "tests/unit/controller/simulated_run.h"

static struct error err;

/* The meter is idle for 10 s at 100 W, and is read each second of five rounds from 20 s to 220 s.
 */
static json_t *analyse(const char *dir, double loaded_watts, int lost_one_in, const char *doubt) {
    struct simulated_run *run = simulated_run_start(dir, NS_PER_S);
    struct records *records = simulated_run_records(run);
    struct meter_record meter = {"pdu", "wall", "tasmota", "wall", "W"};
    struct sweep_record sweep = simulated_platform("host", "integrated", 1).record;
    sweep.meters = &meter;
    sweep.meter_count = 1;
    struct phase_record idle = {"idle", .start_ns = NS_PER_S, .end_ns = 10 * NS_PER_S};
    struct point_record point = {"host", "integrated", .media = 1, .imported_watts = NAN};
    struct round_record round = {.operations = 40000};
    assert_ok(records_set_sweep(records, &sweep, &err) && records_add_phase(records, &idle, &err) &&
                  records_begin_point(records, &point, &round.point, &err),
              err);
    for (; round.round < 5; round.round++) {
        round.start_ns = (20 + 40 * round.round) * NS_PER_S;
        round.end_ns = round.start_ns + 40 * NS_PER_S;
        assert_ok(records_add_round(records, &round, &err), err);
    }
    assert_ok(records_finish_point(records, round.point, &err), err);
    for (int second = 0; second < 230; second++) {
        struct sample_record sample = {"power/wall/watts", false, second * NS_PER_S,
                                       second < 15 ? 100 : loaded_watts, doubt};
        if (second > 15 && second % lost_one_in == 0) {
            sample.value = NAN;
            sample.note = "the meter timed out";
        }
        assert_ok(records_add_samples(records, "pdu", &sample, 1, &err), err);
    }
    return simulated_run_finish(run, "complete");
}

static void one_lost_reading_in_forty_leaves_the_power_known(void **state) {
    json_auto_t *results = analyse(*state, 150, 40, NULL);
    assert_near(number_at(results, "results.0.watts"), 150, 1e-9);
    assert_contains(text_at(results, "results.0.notes"), "lost readings; the rest cover 95 %");
    assert_null(strstr(text_at(results, "results.0.notes"), "in doubt"));
}

static void one_lost_reading_in_ten_does_not(void **state) {
    json_auto_t *results = analyse(*state, 150, 10, NULL);
    assert_string_equal(text_at(results, "results.0.watts"), "null");
    assert_contains(text_at(results, "results.0.notes"), "Meter wall: the meter timed out");
}

static void a_lost_reading_hides_no_doubt(void **state) {
    json_auto_t *results = analyse(*state, 150, 40, "it lags the load");
    assert_contains(text_at(results, "results.0.notes"), "Meter wall: it lags the load");
}

static void a_meter_that_does_not_follow_the_load_is_flagged(void **state) {
    json_auto_t *results = analyse(*state, 100.5, 1000, NULL);
    assert_near(number_at(results, "results.0.watts"), 100.5, 1e-9);
    assert_contains(text_at(results, "results.0.notes"), "the same under load as when idle");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(one_lost_reading_in_forty_leaves_the_power_known,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(one_lost_reading_in_ten_does_not, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(a_lost_reading_hides_no_doubt, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(a_meter_that_does_not_follow_the_load_is_flagged,
                                        scratch_setup, scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
