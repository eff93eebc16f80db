/* Whole runs on the simulated rig, from their records to the verdict and the validity. */
#include "reports/results.h"
#include "tests/unit/check.h"
#include "tests/unit/controller/simulated_run.h"

/* `reason` is a part of one, or NULL for none. */
static void check(const json_t *outcome, const char *bottleneck, const char *valid,
                  const char *reason) {
    assert_string_equal(text_at(outcome, "bottleneck"), bottleneck);
    assert_contains(text_at(outcome, "reasons"), reason ? reason : "[]");
    assert_string_equal(text_at(outcome, "valid"), valid);
    bool grounded = strstr(text_at(outcome, "evidence"), "\"limiting\":true");
    assert_int_equal(grounded, strcmp(bottleneck, "unknown") != 0);
}

static void check_unit(void **state, struct simulated_sweep unit, const char *bottleneck,
                       const char *valid, const char *reason) {
    if (!unit.record.platform)
        unit.record = simulated_unit().record;
    json_auto_t *results = simulated_run_whole(*state, &unit, NULL);
    check(result_at(results, "unit"), bottleneck, valid, reason);
    assert_int_equal(results_any_invalid(results), strcmp(valid, "false") == 0);
}

static void check_platform(void **state, struct sweep_record record, struct simulated_sweep sweep,
                           const char *bottleneck, const char *reason) {
    struct simulated_sweep unit = simulated_unit();
    sweep.record = record;
    json_auto_t *results = simulated_run_whole(*state, &unit, &sweep);
    check(result_at(results, "results.0"), bottleneck, reason ? "false" : "true", reason);
    assert_int_equal(results_any_invalid(results), reason != NULL);
}

#define WITH(...) ((struct simulated_sweep){__VA_ARGS__})

static struct sweep_record board(const char *setup, unsigned slots) {
    return simulated_platform("board", setup, slots).record;
}

static void a_unit_is_valid_only_on_all_four_counts(void **state) {
    check_unit(state, WITH(.probe_share = 0.95, .cached = 0.02, .paged = 0.025), "medium", "true",
               NULL);
    check_unit(state, WITH(.cached = 0.03, .paged = 0.03), "medium", "false", "served 6.0 %");
    check_unit(state, WITH(.throttled = 0.9), "cpu", "false", "The bottleneck was cpu");
    check_unit(state, WITH(.probe_share = 0.7), "cpu", "false", "fell by 30 %");
    check_unit(state, WITH(.thread_wops = 50), "unknown", "false", "still rising at 16 threads");
    check_unit(state, WITH(.thread_counts = 1), "medium", "false", "one thread count");
    check_unit(state, WITH(.drift = -0.05), "medium", "false", "did not reach a steady state");
    check_unit(state, WITH(.rounds = 3), "medium", "false", "too few rounds");
    check_unit(state, WITH(.errors = 1, .rounds = 7), "medium", "false", "failed");
    check_unit(state, WITH(.misses = 323), "medium", "false", "did not find their record (323");
}

static void a_unit_needs_a_drive(void **state) {
    check_unit(state, WITH(.no_device = true, .filesystem = "tmpfs"), "unknown", "false", "tmpfs");
    check_unit(state, WITH(.no_device = true, .filesystem = "nfs"), "medium", "false",
               "no block device");
    check_unit(state, WITH(.no_blocks = true, .medium_wait = 0.01), "unknown", "false",
               "memtables");
    /* A workload that only writes asks for no block, and can still be limited by the medium. */
    check_unit(state, WITH(.no_blocks = true), "medium", "true", NULL);
}

static void noise_never_excuses_a_failed_experiment(void **state) {
    struct simulated_sweep unit =
        WITH(simulated_unit().record, .old_form = true, .noise = 0.3, .probe_share = 0.4);
    json_auto_t *results = simulated_run_whole(*state, &unit, NULL);
    assert_string_equal(text_at(results, "unit.cpu_experiment.holds"), "false");
}

static void without_samples_nothing_is_claimed(void **state) {
    check_unit(state, WITH(.no_samples = true), "unknown", "null", "no CPU samples");
    check_unit(state, WITH(.no_samples = true, .probe_share = 1), "medium", "null", "no samples");
}

static void media_or_slots(void **state) {
    check_platform(state, board("integrated", 1), WITH(.rounds = 5), "medium", NULL);
    check_platform(state, board("network", 3), WITH(.rounds = 5), "slots", NULL);
    check_platform(state, board("network", 3), WITH(.most_wops = 2000), "medium", NULL);
    /* The simulated devices are always 100 % busy. */
    check_platform(state, board("integrated", 1), WITH(.most_wops = 300, .medium_wait = 0.2),
                   "unknown", NULL);
}

static void a_lack_of_cpu_comes_first(void **state) {
    check_platform(state, board("integrated", 1), WITH(.most_wops = 300, .throttled = 0.95), "cpu",
                   NULL);
    check_platform(state, board("integrated", 1), WITH(.throttled = 0.2), "medium", NULL);
    check_platform(state, board("integrated", 2),
                   WITH(.most_wops = 1500, .busy = 0.97, .cores = 1.6), "cpu", NULL);
    check_platform(state, board("network", 1),
                   WITH(.most_wops = 300, .outside = 0.9, .throttled = 0.9), "cpu", NULL);
    /* Threads that are bound to one of the CPUs. */
    check_platform(state, board("integrated", 1),
                   WITH(.most_wops = 300, .busy = 0.52, .cores = 1, .cpu_wait = 0.9), "cpu", NULL);
}

static void a_starved_generator_is_invalid(void **state) {
    static const char reason[] = "The load generator was the limit";
    check_platform(state, board("network", 1),
                   WITH(.most_wops = 300, .outside = 0.9, .client_throttled = 0.9), "client",
                   reason);
    check_platform(state, board("network", 1),
                   WITH(.most_wops = 300, .client_busy = 0.99, .client_cores = 1.5), "client",
                   reason);
    struct sweep_record shared = simulated_platform("host", "network", 1).record;
    shared.client = "twin";
    struct simulated_sweep busy = {
        .most_wops = 500, .busy = 1, .client_busy = 1, .cores = 0.6, .client_cores = 1.2};
    check_platform(state, shared, busy, "client", reason);
    busy.cores = 1.2, busy.client_cores = 0.6;
    check_platform(state, shared, busy, "cpu", NULL);
    busy.throttled = busy.client_throttled = 0.9;
    check_platform(state, shared, busy, "cpu", NULL);
}

static void memory_and_network(void **state) {
    struct sweep_record record = board("network", 1);
    check_platform(state, record, WITH(.most_wops = 300, .memory_pressure = 0.6), "memory", NULL);
    check_platform(state, record, WITH(.most_wops = 300, .major_faults = 200), "memory", NULL);
    check_platform(state, record, WITH(.most_wops = 300, .link_use = 0.94), "network", NULL);
    check_platform(state, record, WITH(.most_wops = 300, .link_use = 0.01, .outside = 0.95),
                   "network", NULL);
    check_platform(state, record, WITH(.thread_wops = 20, .outside = 0.95), "unknown", NULL);
    check_platform(state, record, WITH(.outside = 0.6, .thread_counts = 1), "medium", NULL);
    /* A link that happens to carry one MBWU. */
    check_platform(state, record, WITH(.outside = 0.95), "network", NULL);
}

static void the_limit_is_where_the_queue_forms(void **state) {
    /* Four threads reach the medium's limit, though most of their time is the round trip. */
    check_platform(state, board("network", 1), WITH(.medium_wops = 500, .round_trip_s = 0.006),
                   "medium", NULL);
    /* A short stay in the store is mostly a file read, but the time went elsewhere. */
    check_platform(state, board("network", 1),
                   WITH(.most_wops = 300, .outside = 0.8, .client_cpu_wait = 0.4), "unknown", NULL);
}

static void a_wait_is_not_always_for_the_medium(void **state) {
    check_unit(state, WITH(.stalled = 0.9), "unknown", "null", "nothing shows whether");
    check_unit(state, WITH(.stalled = 0.9, .device_idle = true), "engine", "false", "mostly idle");
    check_unit(state, WITH(.device_idle = true), "medium", "true", NULL);
    struct sweep_record record = board("disaggregated", 1);
    record.target = "host";
    check_platform(state, record, WITH(.most_wops = 400), "unknown", NULL);
    check_platform(state, record, WITH(.most_wops = 400, .link_queued = 1), "network", NULL);
    check_platform(state, record, WITH(.rounds = 5), "medium", NULL);
}

static void other_programs_never_give_a_wrong_verdict(void **state) {
    static const char reason[] = "Stop other programs";
    struct sweep_record local = board("integrated", 1), remote = board("network", 1);
    check_platform(state, local, WITH(.most_wops = 300, .busy = 1, .cpu_wait = 0.7), "unknown",
                   reason);
    check_platform(state, local, WITH(.most_wops = 300, .busy = 1, .cores = 0.7), "unknown",
                   reason);
    check_platform(state, remote,
                   WITH(.most_wops = 300, .client_busy = 1, .outside = 0.9, .client_cpu_wait = 0.8),
                   "unknown", reason);
    check_platform(state, remote,
                   WITH(.most_wops = 300, .client_busy = 1, .outside = 0.9, .client_cpu_wait = 0.1),
                   "network", NULL);
    check_platform(state, local, WITH(.busy = 1, .cores = 1.2, .cpu_wait = 0.1), "medium", NULL);
    check_unit(state, WITH(.busy = 1, .cpu_wait = 0.05, .probe_share = 1), "medium", "true", NULL);
}

static void full_media_explain_a_thrashing_cache(void **state) {
    struct sweep_record record = board("integrated", 1);
    record.caching_off = false;
    record.memory_bytes = 0x1p30;
    record.data_bytes = 0x1p31;
    struct simulated_sweep sweep = {.medium_wops = 2000, .paged = 0.5, .memory_pressure = 0.6};
    check_platform(state, record, sweep, "medium", NULL);
    sweep.most_wops = 1000;
    check_platform(state, record, sweep, "memory", NULL);
}

static void records_of_format_1_are_still_judged(void **state) {
    struct simulated_sweep old = {.old_form = true, .read_only = true, .probe_share = 0.95};
    check_unit(state, old, "medium", "true", NULL);
    old.probe_share = 0.7;
    check_unit(state, old, "cpu", "false", "fell by 30 %");
    old.probe_unthrottled = true;
    check_unit(state, old, "unknown", "false", "something else changed");
    check_unit(state, WITH(.old_form = true, .probe_share = 1), "medium", "false", "not aged");
}

static void the_long_run_is_judged_from_the_records(void **state) {
    check_unit(state, WITH(.cycle_operations = 1000, .recheck_share = 0.95), "medium", "true",
               NULL);
    check_unit(state, WITH(.cycle_operations = 2000), "medium", "false", "compaction took 2 s");
    check_unit(state, WITH(.recheck_share = 0.5), "medium", "false", "1020 WOPS, and 510 after");
    check_unit(state, WITH(.drifting = "Sorted runs"), "medium", "false", "window: Sorted runs");
}

static void extra_io_tells_the_engine_from_the_medium(void **state) {
    check_unit(state, WITH(.stalled = 0.9, .extra_io.wops = 1), "engine", "false", "rate limiter");
    check_unit(state, WITH(.stalled = 0.9, .extra_io.wops = 0.7), "medium", "true", NULL);
}

static void one_core_can_limit_a_large_host(void **state) {
    struct sweep_record large = board("integrated", 1);
    large.agent = "large";
    struct simulated_sweep sweep = {.most_wops = 300, .busy = 0.001, .cores = 1, .cpu_wait = 0.3};
    sweep.series[0] = (struct simulated_series){.name = "cpu/41/busy", .value = 1};
    check_platform(state, large, sweep, "cpu", NULL);
}

static void an_odd_drive_is_named(void **state) {
    struct simulated_sweep unit = simulated_unit();
    struct simulated_sweep sweep = WITH(board("integrated", 3), .last_medium_share = 0.25);
    json_auto_t *three = simulated_run_whole(*state, &unit, &sweep);
    assert_contains(text_at(three, "results.0.notes"),
                    "Drive sd2 gave 250 WOPS at the peak, where the median drive gave 1000.");
    assert_null(strstr(text_at(three, "results.0.notes"), "Drive sd0"));
    sweep.record.slots = 2;
    json_auto_t *two = simulated_run_whole(*state, &unit, &sweep);
    assert_contains(text_at(two, "results.0.notes"), "Drive sd1 gave 250 WOPS");
    sweep.unnamed_media = true;
    json_auto_t *unnamed = simulated_run_whole(*state, &unit, &sweep);
    assert_null(strstr(text_at(unnamed, "results.0.notes"), "250 WOPS"));
}

static void the_verdict_is_blind_to_emulation(void **state) {
    json_auto_t *caps = json_pack("{sfsf}", "cpus", 0.01, "client_cpus", 0.01);
    struct sweep_record record = board("network", 1);
    record.emulation = caps;
    check_platform(state, record, WITH(.rounds = 5), "medium", NULL);
}

static void cached_data_must_outgrow_memory(void **state) {
    struct sweep_record record = board("integrated", 2);
    record.caching_off = false;
    record.memory_bytes = 0x1p30;
    record.data_bytes = 0x1p29;
    check_platform(state, record, WITH(.rounds = 5), "slots", "fits in the platform's memory");
    record.data_bytes *= 1.5;
    check_platform(state, record, WITH(.rounds = 5), "slots", NULL);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_unit_is_valid_only_on_all_four_counts),
        cmocka_unit_test(a_unit_needs_a_drive),
        cmocka_unit_test(noise_never_excuses_a_failed_experiment),
        cmocka_unit_test(without_samples_nothing_is_claimed),
        cmocka_unit_test(media_or_slots),
        cmocka_unit_test(a_lack_of_cpu_comes_first),
        cmocka_unit_test(a_starved_generator_is_invalid),
        cmocka_unit_test(memory_and_network),
        cmocka_unit_test(the_limit_is_where_the_queue_forms),
        cmocka_unit_test(a_wait_is_not_always_for_the_medium),
        cmocka_unit_test(other_programs_never_give_a_wrong_verdict),
        cmocka_unit_test(full_media_explain_a_thrashing_cache),
        cmocka_unit_test(records_of_format_1_are_still_judged),
        cmocka_unit_test(the_long_run_is_judged_from_the_records),
        cmocka_unit_test(extra_io_tells_the_engine_from_the_medium),
        cmocka_unit_test(one_core_can_limit_a_large_host),
        cmocka_unit_test(an_odd_drive_is_named),
        cmocka_unit_test(the_verdict_is_blind_to_emulation),
        cmocka_unit_test(cached_data_must_outgrow_memory),
    };
    return cmocka_run_group_tests(tests, scratch_setup, scratch_teardown);
}
