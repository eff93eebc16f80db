#include <dlfcn.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/memory.h"
#include "kvserver/describe.h"
#include "kvserver/resp.h"
#include "tests/unit/check.h"
#include "tests/unit/kvserver/stores.h"

#define SMALL_FILES "write_buffer_size=256K;min_write_buffer_number_to_merge=1;"

static void keeps_the_contract(void **state) {
    struct store *store = stores_open((struct store_config){.dir = *state});
    stores_check_basics(store);
    stores_check_scans(store);
    store_close(store);
}

static void keeps_the_contract_with_caching_off_and_prefixes(void **state) {
    struct store *store = stores_open(
        (struct store_config){.dir = *state,
                              .caching_off = true,
                              .options = "prefix_extractor=fixed:8;filter_policy=bloomfilter:10"});
    stores_check_basics(store);
    stores_check_scans(store);
    store_close(store);
}

static void tables_are_column_families_that_outlast_a_close(void **state) {
    struct store *store = stores_open((struct store_config){.dir = *state, .sync = true});
    struct store_session *session = stores_session(store);
    stores_put_records(session, 7, 1);
    store_session_close(session);
    store_close(store);

    store = stores_open((struct store_config){.dir = *state, .table = "second"});
    session = stores_session(store);
    struct slice value;
    assert_int_equal(store_get(session, slice_of("r00000007"), &value), STORE_NOT_FOUND);
    store_session_close(session);
    store_close(store);

    store = stores_open((struct store_config){.dir = *state, .must_exist = true});
    session = stores_session(store);
    stores_get_record(session, 7);
    store_session_close(session);
    store_close(store);
    AUTO_FREE char *names = file_read_value("%s/CF_NAMES", (char *)*state);
    assert_string_equal(names, "default\nusertable\nsecond");
}

static void expect_refusal(struct store_config config, enum exit_status status, const char *why) {
    struct error err;
    assert_null(store_open(&config, &err));
    assert_contains(err.message, why);
    assert_int_equal(err.status, status);
}

static void refusals_name_their_cause(void **state) {
    AUTO_FREE char *dir = xasprintf("%s/new/db", (char *)*state);
    expect_refusal((struct store_config){0}, EXIT_BAD_INPUT, "needs a folder");
    expect_refusal((struct store_config){.dir = dir, .engine = "x"}, EXIT_BAD_INPUT, "no engine");
    expect_refusal((struct store_config){.dir = dir, .must_exist = true}, EXIT_BAD_INPUT,
                   "holds no RocksDB store");
    assert_int_not_equal(access(dir, F_OK), 0);
    struct store *store = stores_open((struct store_config){.dir = dir});
    expect_refusal((struct store_config){.dir = dir}, EXIT_FAILED, "is in use");
    store_close(store);
    expect_refusal((struct store_config){.dir = dir, .table = "t", .must_exist = true},
                   EXIT_BAD_INPUT, "has no table 't'");
}

static void load_and_settle(const char *dir, const char *options, double counters[STORE_COUNTERS]) {
    struct store *store = stores_open((struct store_config){.dir = dir, .options = options});
    struct store_session *session = stores_session(store);
    for (int pass = 0; pass < 10; pass++)
        stores_put_records(session, 0, 500);
    store_session_close(session);
    stores_settle(store);
    struct error err;
    assert_ok(store_read_counters(store, counters, &err), err);
    store_close(store);
}

static void settling_leaves_nothing_due(void **state) {
    double counters[STORE_COUNTERS];
    load_and_settle(*state, SMALL_FILES, counters);
    assert_near(counters[STORE_PENDING_COMPACTION_BYTES], 0, 0);
    assert_near(counters[STORE_FLUSH_BYTES], 5000 * RECORD_BYTES, 1 << 20);
    assert_near(counters[STORE_LIVE_BYTES], 560 * RECORD_BYTES, 60 * RECORD_BYTES);
}

static void settling_ends_without_auto_compactions(void **state) {
    double counters[STORE_COUNTERS];
    load_and_settle(*state, SMALL_FILES "disable_auto_compactions=true", counters);
    assert_near(counters[STORE_LIVE_BYTES], 5000 * RECORD_BYTES, 1 << 20);
    assert_near(counters[STORE_COMPACTION_READ_BYTES], 0, 0);
    assert_near(counters[STORE_COMPACTION_WRITE_BYTES], 0, 0);
}

static void compaction_traffic_leaves_out_flushes(void **state) {
    struct store *store = stores_open((struct store_config){.dir = *state});
    struct store_session *session = stores_session(store);
    for (int pass = 0; pass < 2; pass++) {
        stores_put_records(session, 0, 5000);
        stores_settle(store);
    }
    double counters[STORE_COUNTERS], step_bytes = 0.01 * (1 << 30);
    struct error err;
    assert_ok(store_read_counters(store, counters, &err), err);
    assert_near(counters[STORE_COMPACTION_READ_BYTES], 10000 * RECORD_BYTES, step_bytes);
    assert_near(counters[STORE_COMPACTION_WRITE_BYTES], 5000 * RECORD_BYTES, step_bytes);
    store_session_close(session);
    store_close(store);
}

static void the_levels_follow_the_tree(void **state) {
    struct store *store =
        stores_open((struct store_config){.dir = *state, .options = "disable_auto_compactions=1"});
    struct store_session *session = stores_session(store);
    for (unsigned count = 300; count >= 100; count -= 100) {
        stores_settle(store);
        stores_put_records(session, 0, count);
    }
    double counters[STORE_COUNTERS];
    struct error err;
    assert_ok(store_read_counters(store, counters, &err), err);
    assert_near(counters[STORE_SORTED_RUNS], 2, 0);
    assert_near(counters[STORE_UPPER_BYTES], 200 * RECORD_BYTES, 10 * RECORD_BYTES);
    assert_near(counters[STORE_LIVE_BYTES], 500 * RECORD_BYTES, 25 * RECORD_BYTES);
    assert_near(counters[STORE_MEMTABLE_BYTES], 1 << 20, 700 << 10);
    assert_near(counters[STORE_BACKGROUND_JOBS], 0, 0);
    store_session_close(session);
    store_close(store);
}

static void a_flush_that_is_held_back_is_a_background_job(void **state) {
    struct store *store = stores_open(
        (struct store_config){.dir = *state, .options = "rate_limiter_bytes_per_sec=1M"});
    struct store_session *session = stores_session(store);
    stores_put_records(session, 0, 150);
    double counters[STORE_COUNTERS], most_jobs = 0;
    struct error err;
    for (bool settled = false; !settled; clock_sleep(NS_PER_MS)) {
        assert_ok(store_settle_step(store, &settled, &err), err);
        assert_ok(store_read_counters(store, counters, &err), err);
        most_jobs = fmax(most_jobs, counters[STORE_BACKGROUND_JOBS]);
    }
    assert_near(most_jobs, 1, 0);
    store_session_close(session);
    store_close(store);
}

static void the_version_is_the_one_rocksdb_writes(void **state) {
    store_close(
        stores_open((struct store_config){.dir = *state, .options = "info_log_level=INFO_LEVEL"}));
    AUTO_FREE char *path = xasprintf("%s/LOG", (char *)*state);
    AUTO_FREE char *line = xasprintf("RocksDB version: %s\n", store_rocksdb_version());
    CLEANUP(buffer_release) struct buffer log = {0};
    struct error err;
    assert_ok(file_read(path, 1 << 20, &log, &err), err);
    assert_contains(log.data, line);
}

/* RocksDB compiles its SyncPoint class only where it also compiles its assertions. */
static void assertions_are_seen_where_the_library_has_them(void **state) {
    (void)state;
    assert_true(json_is_boolean(store_rocksdb_assertions()));
    if (!dlsym(RTLD_DEFAULT, "rocksdb_open"))
        return; /* it is linked statically */
    bool has_sync_points = dlsym(RTLD_DEFAULT, "_ZN7rocksdb9SyncPoint11GetInstanceEv");
    assert_ptr_equal(store_rocksdb_assertions(), json_boolean(has_sync_points));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(keeps_the_contract, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(keeps_the_contract_with_caching_off_and_prefixes,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(tables_are_column_families_that_outlast_a_close,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(refusals_name_their_cause, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(settling_leaves_nothing_due, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(settling_ends_without_auto_compactions, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(compaction_traffic_leaves_out_flushes, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(the_levels_follow_the_tree, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(a_flush_that_is_held_back_is_a_background_job,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(the_version_is_the_one_rocksdb_writes, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test(assertions_are_seen_where_the_library_has_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
