/* Integrating samples over a window: power, traffic and the timeline, on records made by hand. */
#include "common/histogram.h"
#include "common/memory.h"
#include "tests/unit/check.h"
#include "tests/unit/controller/simulated_run.h"

static struct error err;
static const struct meter_record wall = {"pdu", "wall", "nut", "wall", "W"};

/* One platform with one medium, at 1000 WOPS in five rounds from 10 s to 20 s. */
static struct simulated_run *start(const char *dir, const struct meter_record *meters,
                                   size_t count) {
    struct simulated_run *run = simulated_run_start(dir, NS_PER_S);
    struct records *records = simulated_run_records(run);
    struct sweep_record sweep = simulated_platform("host", "integrated", 1).record;
    sweep.meters = meters;
    sweep.meter_count = count;
    struct medium_record medium = {"host", "integrated", .device = "sdb"};
    struct point_record point = {"host", "integrated", .media = 1, .imported_watts = NAN};
    struct round_record round = {.operations = 2000, .counter_count = 1};
    round.counters = &(struct named_value){"user_read_bytes", 2e6};
    assert_ok(records_set_sweep(records, &sweep, &err) &&
                  records_set_medium(records, &medium, &err) &&
                  records_begin_point(records, &point, &round.point, &err),
              err);
    for (; round.round < 5; round.round++) {
        round.start_ns = (10 + 2 * round.round) * NS_PER_S;
        round.end_ns = round.start_ns + 2 * NS_PER_S;
        assert_ok(records_add_round(records, &round, &err), err);
    }
    assert_ok(records_finish_point(records, round.point, &err), err);
    return run;
}

/* A sample every half second from `from_s` to before `to_s`, of `base + slope * t`. */
static void sample(struct simulated_run *run, const char *series, double from_s, double to_s,
                   double base, double slope, const char *note) {
    const char *agent = string_starts_with(series, "power/") ? "pdu" : "host";
    for (int i = 0; from_s + i / 2.0 < to_s; i++) {
        double at_s = from_s + i / 2.0;
        struct sample_record record = {series, !strstr(series, "/watts"), llround(at_s * 1e9),
                                       base + slope * at_s, note};
        assert_ok(records_add_samples(simulated_run_records(run), agent, &record, 1, &err), err);
    }
}

static void check_unknown(struct simulated_run *run, const char *reason) {
    json_auto_t *results = simulated_run_finish(run, "complete");
    assert_string_equal(text_at(results, "results.0.watts"), "null");
    assert_string_equal(text_at(results, "results.0.joules_per_op"), "null");
    assert_string_equal(text_at(results, "results.0.power_source"), "none");
    assert_contains(text_at(results, "results.0.notes"), reason);
}

static void power_covers_exactly_the_window(void **state) {
    struct meter_record supplies[] = {wall, {"pdu", "second", "nut", "wall", "W"}};
    struct simulated_run *run = start(*state, supplies, 2);
    struct phase_record idle = {"idle", .start_ns = NS_PER_S, .end_ns = 5 * NS_PER_S};
    assert_ok(records_add_phase(simulated_run_records(run), &idle, &err), err);
    sample(run, "power/wall/watts", 0.13, 40, 100, 2, NULL);
    sample(run, "power/second/watts", 0.2, 40, 999, 0, NULL); /* the energy counter is the better */
    sample(run, "power/second/joules", 0.2, 40, 5e6, 70, NULL);
    /* A wall clock that is out changes nothing. */
    struct clock_record clock = {"host", 0, NS_PER_MS, 37 * NS_PER_S};
    assert_ok(records_add_clock(simulated_run_records(run), &clock, &err), err);
    json_auto_t *results = simulated_run_finish(run, "complete");
    assert_near(number_at(results, "results.0.watts"), 130 + 70, 1e-6);
    assert_near(number_at(results, "results.0.joules_per_op"), 0.2, 1e-9);
    assert_near(number_at(results, "results.0.idle_watts"), 106 + 70, 1e-6);
    assert_true(number_at(results, "results.0.watts_ci95.0") < 195);
    assert_string_equal(text_at(results, "results.0.power_source"), "measured");
    assert_near(number_at(results, "disclosure.agents.0.wall_offset_s"), 37, 0);
}

static void a_coarse_energy_counter_gives_way(void **state) {
    struct simulated_run *run = start(*state, &wall, 1);
    sample(run, "power/wall/joules", 0, 15, 3600, 0, NULL);
    sample(run, "power/wall/joules", 15, 30, 7200, 0, NULL);
    sample(run, "power/wall/watts", 0, 30, 319, 0, "the BMC says its meter is deactivated");
    json_auto_t *results = simulated_run_finish(run, "complete");
    assert_near(number_at(results, "results.0.watts"), 319, 1e-9);
    assert_contains(text_at(results, "results.0.notes"), "deactivated");
}

static void a_failed_read_is_a_gap(void **state) {
    struct simulated_run *run = start(*state, &wall, 1);
    sample(run, "power/wall/joules", 0, 14, 0, 100, NULL);
    sample(run, "power/wall/joules", 14, 15.5, NAN, 0, "Permission denied");
    sample(run, "power/wall/joules", 15.5, 30, 53131, 100, NULL);
    check_unknown(run, "Meter wall: Permission denied");
}

static void no_overlap_is_not_zero(void **state) {
    struct simulated_run *run = start(*state, &wall, 1);
    sample(run, "power/wall/watts", 3600, 3610, 200, 0, NULL);
    check_unknown(run, "do not overlap");
}

static void a_silence_is_not_bridged(void **state) {
    struct simulated_run *run = start(*state, &wall, 1);
    sample(run, "power/wall/watts", 0, 12, 200, 0, NULL);
    sample(run, "power/wall/watts", 19, 30, 200, 0, NULL);
    check_unknown(run, "only part");
}

static void zero_watts_is_no_reading(void **state) {
    struct simulated_run *run = start(*state, &wall, 1);
    sample(run, "power/wall/watts", 0, 30, 0, 0, NULL);
    check_unknown(run, "no power at all");
}

static void scopes_are_never_added(void **state) {
    struct meter_record meters[] = {wall, {"pdu", "rapl", "rapl", "cpu", "W"}};
    struct simulated_run *run = start(*state, meters, 2);
    sample(run, "power/wall/watts", 0, 30, 200, 0, NULL);
    sample(run, "power/rapl/watts", 0, 30, 90, 0, NULL);
    check_unknown(run, "cannot be added");
}

static void a_counter_reset_makes_no_spike(void **state) {
    struct simulated_run *run = start(*state, NULL, 0);
    sample(run, "disk/sdb/read_bytes", 0, 15, 512e9, 2e6, NULL);
    sample(run, "disk/sdb/read_bytes", 15, 30, 0, 2e6, NULL);
    json_auto_t *results = simulated_run_finish(run, "complete");
    assert_string_equal(text_at(results, "results.0.amplification.read"), "null");
    assert_contains(text_at(results, "results.0.reasons"), "or a gap in them");
    assert_string_equal(text_at(results, "timeline.series.1.name"), "read");
    const json_t *values = result_at(results, "timeline.series.1.values");
    size_t gaps = 0;
    for (size_t i = 0; i < json_array_size(values); i++) {
        const json_t *value = json_array_get(values, i);
        gaps += json_is_null(value);
        assert_true(json_is_null(value) || json_number_value(value) == 2e6);
    }
    assert_int_equal(gaps, 2);
    assert_string_equal(text_at(results, "timeline.series.0.values.39"), "null");
    assert_near(number_at(results, "timeline.series.0.values.40"), 1000, 0);
}

static void add_generator(struct records *records, struct round_record round, int64_t latency_ns) {
    AUTO_FREE struct histogram *histogram = xcalloc(1, sizeof *histogram);
    CLEANUP(buffer_release) struct buffer bytes = {0};
    for (uint64_t i = 0; i < round.operations; i++)
        histogram_record(histogram, (uint64_t)latency_ns);
    histogram_encode(histogram, &bytes);
    round.latencies = &(struct named_histogram){"read", bytes.data, bytes.length};
    round.counters = &(struct named_value){"user_read_bytes", 32768.0 * (double)round.operations};
    round.latency_count = round.counter_count = 1;
    assert_ok(records_add_round(records, &round, &err), err);
}

static void totals_across_generators(void **state) {
    struct simulated_run *run = start(*state, NULL, 0);
    struct records *records = simulated_run_records(run);
    struct point_record point = {"host", "integrated", .media = 2};
    int64_t id;
    assert_ok(records_begin_point(records, &point, &id, &err), err);
    add_generator(records, (struct round_record){id, 0, 0, 0, 10 * NS_PER_S, .operations = 9900},
                  NS_PER_MS);
    add_generator(records, (struct round_record){id, 0, 1, 0, 20 * NS_PER_S, .operations = 100},
                  100 * NS_PER_MS);
    assert_ok(records_finish_point(records, id, &err) &&
                  records_begin_point(records, &point, &id, &err),
              err);
    add_generator(records, (struct round_record){id, 0, 0, 0, 267 * NS_PER_S, .operations = 960000},
                  1);
    assert_ok(records_finish_point(records, id, &err), err);

    json_auto_t *results = simulated_run_finish(run, "complete");
    assert_near(number_at(results, "points.1.wops_overall"), 500, 1e-9);
    assert_near(number_at(results, "points.1.wops"), 995, 1e-9);
    assert_near(number_at(results, "points.1.latency.0.p50_us"), 1e3, 4);
    assert_near(number_at(results, "points.1.latency.0.p999_us"), 1e5, 400);
    assert_near(number_at(results, "points.2.amplification.user_read_bytes_per_s") / 0x1p20, 112.4,
                0.05);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(power_covers_exactly_the_window, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(a_coarse_energy_counter_gives_way, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(a_failed_read_is_a_gap, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(no_overlap_is_not_zero, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_silence_is_not_bridged, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(zero_watts_is_no_reading, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(scopes_are_never_added, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_counter_reset_makes_no_spike, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(totals_across_generators, scratch_setup, scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
