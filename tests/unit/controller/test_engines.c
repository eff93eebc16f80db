/* What the analysis makes of the hash engine's counters. */
#include <sqlite3.h>

#include "common/file.h"
#include "common/memory.h"
#include "controller/analysis/analysis.h"
#include "tests/unit/check.h"
#include "tests/unit/controller/simulated_run.h"

/* A RocksDB unit, and a served hash store whose every round also has `counters`, as SQL rows. */
static json_t *analyse(const char *dir, double cores, const char *counters) {
    struct error err;
    assert_ok(file_remove_tree(dir, &err), err);
    struct simulated_run *run = simulated_run_start(dir, NS_PER_S);
    struct simulated_sweep unit = simulated_unit(),
                           drive = simulated_platform("board", "network", 1);
    unit.record.engine = "rocksdb";
    drive.record.engine = "hash";
    drive.cores = cores;
    drive.busy = cores / 2;
    simulated_run_sweep(run, &unit);
    simulated_run_sweep(run, &drive);
    json_decref(simulated_run_finish(run, "complete"));

    AUTO_FREE char *path = xasprintf("%s/records.db", dir);
    AUTO_FREE char *sql =
        xasprintf("INSERT INTO counters SELECT point, round, medium, column1, column2"
                  " FROM counters JOIN points ON point = id, (VALUES %s)"
                  " WHERE name = 'busy_s' AND setup = 'network'",
                  counters);
    sqlite3 *db;
    assert_int_equal(sqlite3_open(path, &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(db);
    CLEANUP(records_cleanup) struct records *records = records_open(dir, false, &err);
    assert_ok(records, err);
    json_t *results = analysis_run(records, &err);
    assert_ok(results, err);
    return results;
}

static void full_event_loops_are_a_cpu_limit_though_a_core_is_free(void **state) {
    json_auto_t *one = analyse(*state, 0.95, "('event_loops', 1)");
    assert_string_equal(text_at(one, "results.0.bottleneck"), "cpu");
    assert_contains(text_at(one, "results.0.bottleneck_text"), "95 % of what their event loops");
    json_auto_t *two = analyse(*state, 0.95, "('event_loops', 2)");
    assert_string_equal(text_at(two, "results.0.bottleneck"), "medium");
    assert_null(strstr(text_at(two, "results.0.evidence"), "media_load"));
}

static void background_work_is_given_in_shares(void **state) {
    json_auto_t *results = analyse(
        *state, 0.1,
        "('background_tasks', 1000), ('background_s', 0.05), ('migrations', 700),"
        " ('overflows', 20), ('chunks', 8000), ('duplicate_chunks', 2000), ('backlog_tasks', 7)");
    const json_t *background = result_at(results, "results.0.background");
    assert_near(number_at(background, "task_us"), 50, 1e-6);
    assert_near(number_at(background, "duplicate_share"), 0.25, 1e-9);
    assert_near(number_at(background, "migrated_share"), 0.7, 1e-9);
    assert_near(number_at(background, "overflow_share"), 0.02, 1e-9);
    assert_near(number_at(background, "backlog_tasks"), 7, 0);
    assert_true(isnan(number_at(background, "forgotten_share")));
    assert_string_equal(text_at(results, "unit.background"), "null");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(full_event_loops_are_a_cpu_limit_though_a_core_is_free,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(background_work_is_given_in_shares, scratch_setup,
                                        scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
