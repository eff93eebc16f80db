#include "common/memory.h"
#include "controller/analysis/analysis.h"
#include "reports/results.h"
#include "tests/unit/check.h"
#include "tests/unit/controller/simulated_run.h"

static struct error err;

static struct simulated_run *start_with_unit(const char *dir) {
    struct simulated_run *run = simulated_run_start(dir, NS_PER_S);
    struct simulated_sweep unit = simulated_unit();
    simulated_run_sweep(run, &unit);
    return run;
}

static void import(struct records *records, struct sweep_record sweep, double wops,
                   uint64_t errors) {
    struct point_record point = {sweep.platform, sweep.setup, .imported_watts = NAN};
    struct round_record round = {.imported_wops = wops, .errors = errors};
    assert_ok(records_set_sweep(records, &sweep, &err) &&
                  records_begin_point(records, &point, &round.point, &err) &&
                  records_add_round(records, &round, &err) &&
                  records_finish_point(records, round.point, &err),
              err);
}

static struct sweep_record priced(const char *platform, const char *setup, double cost,
                                  double watts) {
    return (struct sweep_record){platform, setup, .embedded = string_equal(platform, "board"),
                                 .own = {cost, watts, NAN}, .medium = {NAN, NAN, NAN}};
}

static struct simulated_run *start_import(const char *dir) {
    struct simulated_run *run = simulated_run_start(dir, NS_PER_S);
    struct records *records = simulated_run_records(run);
    assert_ok(records_set_fact(records, "source", json_string("imported"), &err), err);
    import(records, priced("host", "unit", NAN, NAN), 7315, 0);
    return run;
}

/* The paper prints no prices or watts. One ratio of prices gives all three cost savings. */
static void the_papers_table(void **state) {
    struct simulated_run *run = start_import(*state);
    struct records *records = simulated_run_records(run);
    import(records, priced("host", "integrated", 6000, 200), 6 * 7315, 0);
    import(records, priced("host", "network", 6000, 224), 5.2 * 7315, 0);
    import(records, priced("host", "disaggregated", 6000, 260), 3.28 * 7315, 0);
    import(records, priced("board", "integrated", 180, 10.07), 0.5 * 7315, 0);
    import(records, priced("board", "network", 180, 8.62), 0.37 * 7315, 0);
    json_auto_t *results = simulated_run_finish(run, "complete");
    static const double savings[][2] = {{0.64, 0.396}, {0.5786, 0.459}, {0.734, 0.707}};
    for (size_t i = 0; i < COUNT_OF(savings); i++) {
        const json_t *saving = json_array_get(result_at(results, "savings"), i);
        assert_near(number_at(saving, "cost"), savings[i][0], 0.001);
        assert_near(number_at(saving, "power"), savings[i][1], 0.001);
        assert_string_equal(text_at(saving, "space"), "null");
        assert_string_equal(text_at(saving, "cost_verdict"), "null");
        assert_string_equal(text_at(saving, "valid"), "null");
    }
    assert_near(number_at(results, "results.1.usd_per_mbwu"), 1153.8, 0.05);
    assert_near(number_at(results, "results.1.kw_per_mbwu"), 0.0431, 0.00005);
    assert_near(number_at(results, "savings.0.break_even_cost"), 500, 1e-9);
    assert_string_equal(text_at(results, "results.5.stands_in"), "network");
    assert_string_equal(text_at(results, "results.0.bottleneck"), "unknown");
    assert_string_equal(text_at(results, "results.0.labels"), "[\"stated\",\"imported\"]");
    assert_contains(text_at(results, "notes"), "cost and stated power are left out");
    assert_string_equal(text_at(results, "timeline"), "null");
    assert_false(results_any_invalid(results));
}

static void an_imports_errors_spread_to_its_savings(void **state) {
    struct simulated_run *run = start_import(*state);
    import(simulated_run_records(run), priced("host", "network", 6000, NAN), 9000, 3);
    import(simulated_run_records(run), priced("board", "network", 180, NAN), 0, 0);
    json_auto_t *results = simulated_run_finish(run, "complete");
    assert_string_equal(text_at(results, "savings.0.valid"), "false");
    assert_string_equal(text_at(results, "results.1.valid"), "null");
    assert_string_equal(text_at(results, "results.1.usd_per_mbwu"), "null");
    assert_string_equal(text_at(results, "savings.0.cost"), "null");
    assert_true(results_any_invalid(results));
}

static void drives_count_at_the_peak(void **state) {
    struct simulated_run *run = start_with_unit(*state);
    struct simulated_sweep host = simulated_platform("host", "disaggregated", 4);
    struct simulated_sweep board = simulated_platform("board", "network", 1);
    host.record.own = (struct figures){6000, NAN, 0.03};
    host.record.meters = &(struct meter_record){"host", "wall", "nut", "wall", "W"};
    host.record.meter_count = 1;
    host.watts = 210;
    host.most_wops = 3000;
    host.repeats = 2;
    board.record.own = (struct figures){180, 8, NAN};
    board.record.embedded = true;
    board.most_wops = 500;
    board.model = "SSD \xff";
    host.record.medium = board.record.medium = (struct figures){90, 3, 0.001};
    simulated_run_sweep(run, &host);
    simulated_run_sweep(run, &board);
    json_auto_t *results = simulated_run_finish(run, "complete");
    static const struct named_value expected[] = {
        {"unit.wops", 1000}, /* not the sweep's lucky 1020 */
        {"results.0.mbwus", 3},
        {"results.0.media", 3},
        {"results.0.repeats", 2},
        {"results.0.usd_per_mbwu", 6270 / 3.0},
        {"results.0.kw_per_mbwu", 0.07}, /* measured, so with its drives already */
        {"results.0.m3_per_mbwu", 0.011},
        {"results.0.amplification.read", 2},
        {"results.0.amplification.write", 6},
        {"results.0.traffic.ratio", 3.5 / 1.25},
        {"results.0.engine.live_bytes", 15e6},
        {"results.1.kw_per_mbwu", 0.022},
        {"savings.0.cost", 1 - 540 / 2090.0},
        {"savings.0.power", 1 - 22 / 70.0},
        {"savings.0.break_even_cost", 1045 - 90}};
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        assert_near(number_at(results, expected[i].name), expected[i].value, 1e-6);
    assert_string_equal(text_at(results, "savings.0.ci95_basis"), "rounds and repeats");
    assert_contains(text_at(results, "results.0.notes"), "storage target");
    assert_contains(text_at(results, "comparability.0.text"),
                    "board (SSD ?) and the unit on host (SSD 1)");
    assert_string_equal(text_at(results, "comparability.1.kind"), "power_source");
    assert_int_equal(json_array_size(result_at(results, "comparability")), 2);
}

static void a_saving_within_the_noise_is_no_clear_difference(void **state) {
    struct simulated_run *run = start_with_unit(*state);
    struct simulated_sweep sweeps[] = {simulated_platform("host", "integrated", 1),
                                       simulated_platform("board", "integrated", 1)};
    for (int i = 0; i < 2; i++) {
        sweeps[i].record.own = (struct figures){1000 - i, 100 - 50 * i, 1 + i};
        sweeps[i].noise = 0.02;
        simulated_run_sweep(run, &sweeps[i]);
    }
    json_auto_t *results = simulated_run_finish(run, "complete");
    assert_string_equal(text_at(results, "savings.0.cost_verdict"), "no clear difference");
    assert_string_equal(text_at(results, "savings.0.power_verdict"), "saves");
    assert_string_equal(text_at(results, "savings.0.space_verdict"), "costs more");
    assert_near(1 - 0.999 * number_at(results, "savings.0.wops_ratio_ci95.1"),
                number_at(results, "savings.0.cost_ci95.0"), 1e-9);
}

static void an_invalid_unit_spoils_all_that_rests_on_it(void **state) {
    struct simulated_run *run = simulated_run_start(*state, NS_PER_S);
    struct simulated_sweep sweeps[] = {simulated_unit(), simulated_platform("host", "network", 1),
                                       simulated_platform("board", "network", 1)};
    sweeps[0].paged = 0.9;
    for (size_t i = 0; i < COUNT_OF(sweeps); i++)
        simulated_run_sweep(run, &sweeps[i]);
    json_auto_t *results = simulated_run_finish(run, "complete");
    assert_near(number_at(results, "unit.cache_share"), 0.9, 1e-9);
    assert_contains(text_at(results, "results.1.reasons"), "The unit is invalid");
    assert_string_equal(text_at(results, "savings.0.valid"), "false");
}

static void an_interrupted_run_reports_its_finished_points(void **state) {
    struct simulated_run *run = start_with_unit(*state);
    struct simulated_sweep host = simulated_platform("host", "integrated", 2);
    host.unconfirmed = true;
    simulated_run_sweep(run, &host);
    struct point_record point = {"host", "integrated", .purpose = POINT_CONFIRM, .media = 2};
    struct round_record round = {.end_ns = NS_PER_S, .operations = 99999};
    assert_ok(records_begin_point(simulated_run_records(run), &point, &round.point, &err) &&
                  records_add_round(simulated_run_records(run), &round, &err),
              err);
    json_auto_t *results = simulated_run_finish(run, "interrupted");
    assert_string_equal(text_at(results, "complete"), "false");
    assert_int_equal(json_array_size(result_at(results, "points")), 8);
    assert_near(number_at(results, "results.0.wops"), 2040, 1e-9);
    assert_string_equal(text_at(results, "results.0.value_from"), "sweep");
    assert_string_equal(text_at(results, "results.0.labels"), "[\"incomplete\"]");
    assert_string_equal(text_at(results, "results.0.valid"), "null");
    assert_string_equal(text_at(results, "unit.valid"), "true");
}

static void a_run_without_points_knows_nothing(void **state) {
    json_auto_t *results = simulated_run_finish(simulated_run_start(*state, NS_PER_S), "failed");
    static const char *const unknown[] = {"unit.wops", "unit.valid",  "unit.cache_share",
                                          "unit.ci95", "unit.engine", "timeline"};
    for (size_t i = 0; i < COUNT_OF(unknown); i++)
        assert_string_equal(text_at(results, unknown[i]), "null");
    assert_string_equal(text_at(results, "results"), "[]");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(the_papers_table, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(an_imports_errors_spread_to_its_savings, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(drives_count_at_the_peak, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_saving_within_the_noise_is_no_clear_difference,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(an_invalid_unit_spoils_all_that_rests_on_it, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(an_interrupted_run_reports_its_finished_points,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_run_without_points_knows_nothing, scratch_setup,
                                        scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
