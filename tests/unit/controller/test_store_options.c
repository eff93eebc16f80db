/* What the analysis makes of platforms whose RocksDBs differ. */
#include "common/file.h"
#include "common/memory.h"
#include "controller/records/store_fact.h"
#include "tests/unit/check.h"
#include "tests/unit/controller/simulated_run.h"

static const char debian[] =
    "{\"version\": \"7.8.3\", \"assertions\": true, \"not_in_force\": [],"
    " \"options\": {\"format_version\": \"5\", \"num_levels\": \"7\", \"old_flag\": \"true\"}}";

/* The unit and the host have Debian's RocksDB, and the board has `on_board`. */
static json_t *analyse(const char *dir, const char *on_board) {
    struct error err;
    assert_ok(file_remove_tree(dir, &err), err);
    struct simulated_run *run = simulated_run_start(dir, NS_PER_S);
    struct simulated_sweep sweeps[] = {simulated_unit(),
                                       simulated_platform("host", "integrated", 1),
                                       simulated_platform("board", "integrated", 1)};
    const char *stores[] = {debian, debian, on_board};
    for (size_t i = 0; i < COUNT_OF(sweeps); i++) {
        sweeps[i].record.engine = "rocksdb";
        simulated_run_sweep(run, &sweeps[i]);
        AUTO_FREE char *key =
            xasprintf(RECORDS_STORE_FACT, sweeps[i].record.platform, sweeps[i].record.setup);
        assert_ok(
            records_set_fact(simulated_run_records(run), key, json_loads(stores[i], 0, NULL), &err),
            err);
    }
    return simulated_run_finish(run, "complete");
}

static void the_same_library_draws_no_flag(void **state) {
    json_auto_t *results = analyse(*state, debian);
    assert_string_equal(text_at(results, "comparability"), "[]");
    assert_contains(text_at(results, "notes"), "RocksDB 7.8.3 was built with assertions");
}

static void version_assertions_and_defaults_are_each_flagged(void **state) {
    json_auto_t *results = analyse(
        *state,
        "{\"version\": \"11.8.1\", \"assertions\": false,"
        " \"options\": {\"format_version\": \"7\", \"num_levels\": \"7\", \"new_flag\": \"1\"},"
        " \"not_in_force\": [{\"option\": \"old_flag\", \"cause\": \"unknown\"},"
        " {\"option\": \"info_log_level\", \"cause\": \"managed\"}]}");
    assert_int_equal(json_array_size(result_at(results, "comparability")), 3);
    assert_contains(text_at(results, "comparability.0.text"), "board (rocksdb 11.8.1)");
    assert_string_equal(text_at(results, "comparability.1.kind"), "assertions");
    assert_contains(text_at(results, "comparability.1.text"), "board (without assertions)");
    assert_string_equal(text_at(results, "comparability.2.kind"), "options");
    assert_contains(text_at(results, "comparability.2.text"),
                    "host: format_version (7 against 5).");
    assert_contains(text_at(results, "notes"), "not in force with RocksDB 11.8.1: old_flag. ");
    assert_null(strstr(text_at(results, "notes"), "11.8.1 was built"));
}

static void what_a_library_could_not_tell_is_noted(void **state) {
    json_auto_t *results = analyse(
        *state,
        "{\"version\": \"7.8.3\", \"assertions\": null, \"counters\": false, \"options\": null}");
    assert_contains(text_at(results, "notes"), "options on board could not be read back");
    assert_contains(text_at(results, "notes"), "timers of RocksDB on board did not respond");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(the_same_library_draws_no_flag, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(version_assertions_and_defaults_are_each_flagged,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(what_a_library_could_not_tell_is_noted, scratch_setup,
                                        scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
