/* The driver's threads: counting, pacing, inserting side by side, and stopping. A wait here has no
 * limit and a time is only ever a lower bound, so a busy machine cannot fail a test. */
#include "tests/unit/check.h"

#include <stdatomic.h>

#include "common/clock.h"
#include "tests/unit/workloads/rig.h"
#include "tests/unit/workloads/support.h"
#include "workloads/insert_window.h"

#define HOUR_NS (3600 * NS_PER_S)

static atomic_uint calls, held;
static atomic_bool released;

static void watch(struct rig *rig, bool (*before)(char call, struct slice key)) {
    calls = held = 0;
    released = false;
    rig->before = before;
}

static void await_count(atomic_uint *count, unsigned least) {
    while (*count < least)
        clock_sleep(NS_PER_MS);
}

static bool hold(void) {
    held++;
    while (!released)
        clock_sleep(NS_PER_MS);
    return true;
}

static void collecting_all_the_time_loses_and_repeats_nothing(void **state) {
    struct rig *rig = *state;
    struct driver_tally *tally = &rig->tally;
    AUTO_WORKLOAD *workload = make_workload("mbwu", SMALL "recordcount=100\nreadproportion=9");
    AUTO_FREE struct histogram *all = xcalloc(1, sizeof *all);
    rig_load(rig, workload);
    struct driver *driver =
        rig_start(rig, RUN(.workload = workload, .threads = 8, .operations = 100000));
    uint64_t read_bytes = 0, in_buckets = 0;
    int64_t last_ns = 0;
    for (bool finished = false; !finished; last_ns = tally->at_ns) {
        finished = driver_finished(driver);
        driver_collect(driver, tally);
        uint64_t before = all->count;
        histogram_merge(all, &tally->latency[OPERATION_READ]);
        histogram_merge(all, &tally->latency[OPERATION_UPDATE]);
        assert_int_equal(all->count - before, tally->operations);
        assert_int_equal(tally->read_bytes, tally->operations * 124);
        assert_int_equal(tally->written_bytes, tally->latency[OPERATION_UPDATE].count * 124);
        assert_true(tally->at_ns > last_ns);
        read_bytes += tally->read_bytes;
    }
    for (size_t i = 0; i < HISTOGRAM_BUCKETS; i++)
        in_buckets += all->buckets[i];
    assert_int_equal(in_buckets, 100000);
    assert_int_equal(read_bytes, 100000 * 124);
    assert_true(all->min_ns > 0 && all->min_ns * all->count <= all->sum_ns);
    assert_true(all->sum_ns <= all->max_ns * all->count);
    driver_free(driver);
}

static bool hold_after_fifty(char call, struct slice key) {
    (void)key;
    return call == 'o' || ++calls <= 50 || hold();
}

static void collecting_does_not_wait_for_a_blocked_store(void **state) {
    struct rig *rig = *state;
    AUTO_WORKLOAD *workload = make_workload("c", SMALL);
    rig_load(rig, workload);
    watch(rig, hold_after_fifty);
    struct driver *driver =
        rig_start(rig, RUN(.workload = workload, .threads = 4, .operations = 54));
    await_count(&held, 4);
    driver_collect(driver, &rig->tally);
    assert_int_equal(rig->tally.operations, 50);
    clock_sleep(20 * NS_PER_MS);
    driver_collect(driver, &rig->tally);
    assert_int_equal(rig->tally.operations, 0);
    assert_false(driver_finished(driver));

    released = true;
    rig_await(driver);
    driver_collect(driver, &rig->tally);
    assert_int_equal(rig->tally.operations, 4);
    assert_true(rig->tally.latency[OPERATION_READ].min_ns >= 20 * NS_PER_MS);
    driver_free(driver);
}

static bool hold_the_first(char call, struct slice key) {
    (void)key;
    return call == 'o' || ++calls > 1 || hold();
}

static void one_schedule_paces_all_threads(void **state) {
    struct rig *rig = *state;
    AUTO_WORKLOAD *workload = make_workload("c", SMALL "recordcount=201");
    watch(rig, hold_the_first);
    int64_t start_ns = clock_now_ns();
    struct driver *driver = rig_start(rig, LOAD(.workload = workload, .threads = 4, .rate = 1000));
    /* The other threads take over the turns of the one that is held. */
    for (unsigned seen = 0; seen < 201; clock_sleep(NS_PER_MS)) {
        seen = calls;
        assert_true(seen <= 1 + (clock_now_ns() - start_ns) / NS_PER_MS);
    }
    released = true;
    rig_await(driver);
    driver_collect(driver, &rig->tally);
    assert_int_equal(rig->tally.operations, 201);
    driver_free(driver);
}

static bool count_call(char call, struct slice key) {
    (void)key;
    calls += call != 'o';
    return true;
}

static void a_stop_ends_every_wait(void **state) {
    struct rig *rig = *state;
    AUTO_WORKLOAD *workload = make_workload("c", SMALL);
    struct driver_config config =
        LOAD(.workload = workload, .store = &rig->store, .threads = 4, .rate = 1e-300);
    struct error err;
    watch(rig, count_call);
    driver_free(driver_new(&config, &err));

    struct driver *driver = driver_new(&config, &err);
    driver_start(driver, clock_now_ns() + HOUR_NS);
    clock_sleep(20 * NS_PER_MS);
    assert_ok(driver_stop(driver, &err), err);
    assert_true(driver_finished(driver));
    assert_int_equal(calls, 0);
    driver_free(driver);

    driver = rig_start(rig, config);
    await_count(&calls, 1);
    assert_ok(driver_stop(driver, &err), err);
    assert_int_equal(calls, 1);
    driver_free(driver);
}

static void the_window_waits_for_the_oldest_insert(void **state) {
    (void)state;
    struct insert_window window;
    insert_window_init(&window, 10, 3);
    for (unsigned thread = 0; thread < 3; thread++)
        assert_int_equal(insert_window_claim(&window, thread), 10 + thread);
    insert_window_finish(&window, 2);
    assert_int_equal(insert_window_written(&window), 10);
    insert_window_finish(&window, 0);
    assert_int_equal(insert_window_written(&window), 11);
    insert_window_finish(&window, 1);
    assert_int_equal(insert_window_written(&window), 13);
    insert_window_release(&window);
}

static bool delay_some_puts(char call, struct slice key) {
    (void)key;
    if (call == 'p' && ++calls % 50 == 0)
        clock_sleep(2 * NS_PER_MS);
    return true;
}

static void no_read_asks_for_a_record_not_yet_written(void **state) {
    struct rig *rig = *state;
    const char *const distributions[] = {"latest", "exponential", "zipfian", "latest"};
    watch(rig, delay_some_puts);
    for (size_t i = 0; i < COUNT_OF(distributions); i++) {
        AUTO_FREE char *text = xasprintf(
            SMALL "recordcount=2\ninsertproportion=0.3\nrequestdistribution=%s", distributions[i]);
        AUTO_WORKLOAD *workload = make_workload("d", text);
        if (i == 0)
            rig_load(rig, workload);
        uint64_t before = rig->inserted;
        rig_drive(rig, RUN(.workload = workload, .threads = 16, .operations = 5000, .seed = i,
                           .inserted = before));
        assert_string_equal(rig->fault, "");
        assert_int_equal(rig->inserted - before, rig->tally.latency[OPERATION_INSERT].count);
        assert_int_equal(rig_read_contents(rig).records, 2 + rig->inserted);
    }
}

static bool fail_record_105(char call, struct slice key) {
    return call != 'p' || key.length != 7 || memcmp(key.data, "user105", 7) != 0 || ++calls > 2;
}

static void a_failure_ends_all_threads_and_holds_the_window(void **state) {
    struct rig *rig = *state;
    struct error err;
    AUTO_WORKLOAD *workload = make_workload("d", SMALL "recordcount=100\ninsertorder=ordered");
    rig_load(rig, workload);
    watch(rig, fail_record_105);
    struct driver *driver = rig_start(rig, RUN(.workload = workload, .threads = 8));
    rig_await(driver);
    assert_false(driver_stop(driver, &err));
    assert_string_equal(err.message, "insert of user105: No space left on device");
    driver_collect(driver, &rig->tally);
    assert_int_equal(rig->tally.errors, 1);
    assert_null(driver_first_fault(driver));
    assert_int_equal(driver_inserted(driver), 5);
    driver_free(driver);
}

static void a_load_retries_and_keeps_going_as_asked(void **state) {
    struct rig *rig = *state;
    for (unsigned retries = 1; retries <= 2; retries++) {
        AUTO_FREE char *text = xasprintf(SMALL "insertorder=ordered\n"
                                               "core_workload_insertion_retry_limit=%u\n"
                                               "core_workload_insertion_retry_interval=0.01\n"
                                               "core_workload_insertion_keep_going_on_error=true",
                                         retries);
        AUTO_WORKLOAD *workload = make_workload("a", text);
        watch(rig, fail_record_105);
        rig_drive(rig, LOAD(.workload = workload));
        assert_int_equal(rig->tally.operations, 998 + retries);
        assert_int_equal(rig->tally.errors, 2 - retries);
        assert_int_equal(rig_read_contents(rig).records, 998 + retries);
        assert_string_equal(rig->fault,
                            retries == 1 ? "insert of user105: No space left on device" : "");
    }
}

static bool allow_two_sessions(char call, struct slice key) {
    (void)call;
    (void)key;
    return ++calls <= 2;
}

static void a_driver_that_cannot_start_says_why(void **state) {
    struct rig *rig = *state;
    struct error err;
    AUTO_WORKLOAD *workload = make_workload("a", "");
    struct driver_config config = RUN(.workload = workload, .store = &rig->store);
    assert_null(driver_new(&config, &err));
    assert_contains(err.message, "at least one thread");
    config.threads = 4;
    watch(rig, allow_two_sessions);
    assert_null(driver_new(&config, &err));
    assert_contains(err.message, "too many sessions");
    config.rate = NAN;
    assert_null(driver_new(&config, &err));
    assert_contains(err.message, "the rate");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(collecting_all_the_time_loses_and_repeats_nothing,
                                        rig_setup, rig_teardown),
        cmocka_unit_test_setup_teardown(collecting_does_not_wait_for_a_blocked_store, rig_setup,
                                        rig_teardown),
        cmocka_unit_test_setup_teardown(one_schedule_paces_all_threads, rig_setup, rig_teardown),
        cmocka_unit_test_setup_teardown(a_stop_ends_every_wait, rig_setup, rig_teardown),
        cmocka_unit_test(the_window_waits_for_the_oldest_insert),
        cmocka_unit_test_setup_teardown(no_read_asks_for_a_record_not_yet_written, rig_setup,
                                        rig_teardown),
        cmocka_unit_test_setup_teardown(a_failure_ends_all_threads_and_holds_the_window, rig_setup,
                                        rig_teardown),
        cmocka_unit_test_setup_teardown(a_load_retries_and_keeps_going_as_asked, rig_setup,
                                        rig_teardown),
        cmocka_unit_test_setup_teardown(a_driver_that_cannot_start_says_why, rig_setup,
                                        rig_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
