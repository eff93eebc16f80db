/* The signs that a verdict rests on, as they are gathered from samples and counters. */
#include "common/memory.h"
#include "controller/analysis/evidence.h"
#include "tests/unit/check.h"
#include "tests/unit/controller/simulated_run.h"
#include "tests/unit/controller/stated_outcome.h"

/* `expected` ends with a NULL name, and NAN in it means that the sign is not reported. */
static void check_signs(const json_t *outcome, const struct named_value *expected, int line) {
    const json_t *evidence = result_at(outcome, "evidence");
    for (; expected->name; expected++) {
        double value = NAN;
        for (size_t i = 0; i < json_array_size(evidence); i++)
            if (string_equal(text_at(json_array_get(evidence, i), "name"), expected->name))
                value = number_at(json_array_get(evidence, i), "value");
        AUTO_FREE char *found = xasprintf("%s %.3f", expected->name, value);
        AUTO_FREE char *wanted = xasprintf("%s %.3f", expected->name, expected->value);
        _assert_string_equal(found, wanted, __FILE__, line);
    }
}

static void check_sweep(void **state, const struct simulated_sweep *unit,
                        struct simulated_sweep sweep, const struct named_value *expected,
                        int line) {
    json_auto_t *results = simulated_run_whole(*state, unit, &sweep);
    bool is_unit = string_equal(sweep.record.setup, "unit");
    check_signs(result_at(results, is_unit ? "unit" : "results.0"), expected, line);
}

#define WITH(...) ((struct simulated_sweep){__VA_ARGS__})
#define SERIES(series, rate) \
    { .name = (series), .value = (rate) }
#define SERIES_OF(who, series, rate) \
    { .name = (series), .value = (rate), .agent = (who) }
#define LEVEL_OF(who, series, reading) \
    { .name = (series), .value = (reading), .agent = (who), .level = true }
#define expect_against(unit, sweep, ...) \
    check_sweep(state, unit, sweep, (struct named_value[]){__VA_ARGS__, {NULL, 0}}, __LINE__)
#define expect(sweep, ...) expect_against(NULL, sweep, __VA_ARGS__)

static struct sweep_record board(const char *setup, unsigned slots) {
    return simulated_platform("board", setup, slots).record;
}

static void cpus(void **state) {
    /* The agent may not use CPU 2, but the interrupts of its devices may land there. */
    expect(WITH(board("integrated", 1), .cores = 0.7, .throttled = 0.3, .cpu_wait = 0.1,
                .repeats = 2, .counters = {{"busiest_thread_s", 0.4}, {"event_loops", 2}},
                .series = {SERIES("cpu/0/busy", 0.6), SERIES("cpu/2/busy", 0.9),
                           SERIES("cpu/0/interrupts", 0.1), SERIES("cpu/2/interrupts", 0.3),
                           SERIES("pressure/cpu/some", 0.15), SERIES("cgroup/own/cpu", 1)}),
           {"cpu_busy", 0.4}, {"busiest_core", 0.6}, {"interrupts", 0.3}, {"throttled", 0.3},
           {"cores", 0.7}, {"busiest_thread", 0.4}, {"loop_use", 0.35}, {"cpu_wait", 0.1},
           {"cpu_pressure", 0.15}, {"medium_wait", 0.8}, {"fabric_cores", NAN},
           {"client_cores", NAN}, {"client_cpu_busy", NAN}, {"cpu_experiment", NAN},
           {"medium_experiment", NAN}, {"media_growth", NAN}, {"media_load", NAN});
    expect(WITH(board("integrated", 2), .counters = {{"busiest_thread_s", 0.4}}),
           {"busiest_thread", 0.4}, {"throttled", 0});
}

static void samples_must_cover_half_of_the_window(void **state) {
    expect(WITH(board("integrated", 1), .sampled_share = 0.55), {"io_pressure", 0.05});
    expect(WITH(board("integrated", 1), .sampled_share = 0.45), {"io_pressure", NAN});
    expect(WITH(board("integrated", 1), .repeats = 2, .unsampled_repeat = true),
           {"io_pressure", 0.05});
}

static void a_device_under_two_media_counts_once(void **state) {
    expect(WITH(board("integrated", 3), .shared_device = true,
                .series = {SERIES("disk/sd0/busy", 0.4)}),
           {"device_busy", 0.7});
}

static void the_stores_own_pressure_comes_first(void **state) {
    struct sweep_record local = board("integrated", 1);
    expect(WITH(local, .memory_pressure = 0.6, .major_faults = 7,
                .series = {SERIES("cgroup/own/memory_pressure", 0.1),
                           SERIES("cgroup/own/io_pressure", 0.02), SERIES("disk/sd0/weighted", 9)}),
           {"memory_pressure", 0.1}, {"major_faults", 7}, {"store_io_pressure", 0.02},
           {"io_pressure", 0.05}, {"queue_depth", 9}, {"device_busy", 1});
    expect(WITH(local, .memory_pressure = 0.6, .series = {SERIES("cgroup/own/refaults", 5)}),
           {"memory_pressure", 0.6});
    expect(WITH(local, .memory_pressure = 0.6, .series = {SERIES("cgroup/own/refaults", 0)}),
           {"memory_pressure", NAN});
}

static void links(void **state) {
    struct sweep_record remote = board("network", 1);
    expect(WITH(remote, .link_use = 1.04, .link_queued = 0.3), {"link_use", 1.04},
           {"link_queued", 0.3});
    expect(WITH(remote, .link_use = 1.06), {"link_use", NAN});
    expect(WITH(remote, .link_use = 0.2,
                .series = {SERIES("link/eth0/rx_bytes", 50e6), SERIES("link/eth1/tx_bytes", 100e6),
                           LEVEL_OF("board", "link/eth1/speed", 1e9)}),
           {"link_use", 0.4});
}

static void a_fabric_has_links_and_cores_at_both_ends(void **state) {
    struct simulated_sweep sweep =
        WITH(simulated_platform("host", "disaggregated", 1).record, .link_use = 0.2, .cores = 0.5,
             .link_queued = 0.1,
             .series = {SERIES("cgroup/own/cpu", 0.6), SERIES_OF("twin", "cgroup/target/cpu", 0.2),
                        SERIES_OF("board", "cgroup/target/cpu", 0.2),
                        SERIES_OF("twin", "link/eth1/tx_bytes", 100e6),
                        LEVEL_OF("twin", "link/eth1/speed", 1e9)});
    sweep.series[5] = (struct simulated_series)SERIES_OF("twin", "link/eth2/tx_bytes", 1e6);
    sweep.series[6] = (struct simulated_series)LEVEL_OF("twin", "link/eth2/speed", 1e9);
    sweep.record.target = "twin";
    expect(sweep, {"link_use", 0.8}, {"link_queued", 0.1}, {"fabric_cores", 0.3});
    sweep.record.target = "board";
    expect(sweep, {"link_use", 0.2}, {"fabric_cores", 0.1});
    sweep.cores = 0.7;
    expect(sweep, {"fabric_cores", 0});
}

static void the_busiest_client_with_work_counts(void **state) {
    json_auto_t *details = json_pack("{s:[s, s]}", "clients", "client", "host");
    struct simulated_sweep sweep =
        WITH(board("network", 2), .client_throttled = 0.3, .client_cores = 0.4,
             .client_cpu_wait = 0.1, .outside = 0.3,
             .series = {SERIES_OF("host", "cpu/0/busy", 0.7), SERIES_OF("host", "cpu/0/total", 1),
                        SERIES_OF("host", "cgroup/own/periods", 0)});
    sweep.record.details = details;
    expect(sweep, {"client_cpu_busy", 0.7}, {"client_throttled", 0.3}, {"client_cores", 0.4},
           {"client_cpu_wait", 0.1}, {"outside_store", 0.2});
    /* A client without samples may have been the busiest, unless another is full anyway. */
    sweep.series[0].value = NAN;
    sweep.client_busy = 0.89;
    expect(sweep, {"client_cpu_busy", NAN});
    sweep.client_busy = 0.91;
    expect(sweep, {"client_cpu_busy", 0.91});
    sweep.client_busy = 0.2;
    sweep.record.slots = 1;
    expect(sweep, {"client_cpu_busy", 0.2});
    assert_int_equal(evidence_clients(&sweep.record, 3), 2);
    assert_int_equal(evidence_clients(&sweep.record, 0), 1);
}

static void an_outside_server_shows_nothing_of_its_machine(void **state) {
    json_auto_t *details = json_pack("{s:{}}", "outside_server");
    struct simulated_sweep unit = simulated_unit(),
                           sweep = simulated_platform("board", "network", 1);
    sweep.record.details = details;
    expect_against(&unit, sweep, {"client_cpu_busy", 0.2}, {"cpu_busy", NAN}, {"device_busy", NAN},
                   {"media_load", NAN});
}

static void the_log_is_a_wait_of_the_engine_only_in_rocksdb(void **state) {
    struct simulated_sweep sweep = WITH(board("integrated", 1), .medium_wait = 0.5, .stalled = 0.4,
                                        .counters = {{"sync_wait_s", 1.6}});
    expect(sweep, {"engine_wait", 0.3}, {"medium_wait", 0.6});
    sweep.record.engine = "hash";
    expect(sweep, {"engine_wait", 0.2});
}

static void more_threads_show_where_the_queue_forms(void **state) {
    struct sweep_record remote = board("network", 1);
    expect(WITH(remote, .thread_wops = 50, .threads = {16, 12, 8, 4}), {"wops_growth", 2},
           {"wait_growth", 1});
    expect(WITH(remote, .thread_wops = 50, .threads = {16, 12, 10}), {"wops_growth", 1.6});
    expect(WITH(remote, .thread_counts = 1), {"wops_growth", NAN});
    /* Four times the threads raise the latency 1.4 times, and then 1.25 times. */
    expect(WITH(remote, .thread_wops = 87.5, .outside = 0.2), {"queued_at_medium", 0.72},
           {"queued_outside", 0.2});
    expect(WITH(remote, .thread_wops = 78), {"queued_at_medium", NAN}, {"queued_outside", NAN});
}

static void each_medium_is_held_against_the_unit(void **state) {
    struct simulated_sweep unit = simulated_unit();
    struct simulated_sweep sweep = WITH(board("integrated", 2), .most_wops = 1500, .paged = 0.2);
    expect_against(&unit, sweep, {"media_load", 0.75}, {"media_growth", 0.5}, {"slots_used", 1});
    sweep.record.caching_off = false;
    expect_against(&unit, sweep, {"media_load", 0.6});
    expect(sweep, {"media_load", NAN});
    sweep.record.engine = "hash";
    expect_against(&unit, sweep, {"media_load", NAN});
}

static void the_experiments_are_evidence_too(void **state) {
    expect(WITH(simulated_unit().record, .probe_share = 0.95,
                .extra_io = {.wops = 0.7, .reads_taken = 0.8}),
           {"cpu_experiment", 0.95}, {"experiment_throttled", 0.9}, {"medium_experiment", 0.7},
           {"extra_io_taken", 0.8}, {"slots_used", NAN});
}

static void only_known_signs_are_described(void **state) {
    (void)state;
    CLEANUP(stated_run_release) struct stated_run run;
    stated_run_make(&run, &(struct stated){.imported = true, .thread_counts = 1});
    /* An import has no samples, and nothing is inferred from its counters. */
    evidence_gather(&run.analysis, &run.outcome);
    run.outcome.signs[SIGN_SLOTS_USED] = 0.5;
    json_auto_t *evidence = evidence_describe(&run.outcome);
    assert_int_equal(json_array_size(evidence), 1);
    assert_string_equal(
        text_at(evidence, "0"),
        "{\"resource\":\"slots\",\"name\":\"slots_used\",\"label\":\"Slots in use\","
        "\"value\":0.5,\"unit\":\"share\",\"limiting\":false}");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cpus),
        cmocka_unit_test(samples_must_cover_half_of_the_window),
        cmocka_unit_test(the_stores_own_pressure_comes_first),
        cmocka_unit_test(links),
        cmocka_unit_test(a_fabric_has_links_and_cores_at_both_ends),
        cmocka_unit_test(the_busiest_client_with_work_counts),
        cmocka_unit_test(an_outside_server_shows_nothing_of_its_machine),
        cmocka_unit_test(the_log_is_a_wait_of_the_engine_only_in_rocksdb),
        cmocka_unit_test(more_threads_show_where_the_queue_forms),
        cmocka_unit_test(each_medium_is_held_against_the_unit),
        cmocka_unit_test(the_experiments_are_evidence_too),
        cmocka_unit_test(a_device_under_two_media_counts_once),
        cmocka_unit_test(only_known_signs_are_described),
    };
    return cmocka_run_group_tests(tests, scratch_setup, scratch_teardown);
}
