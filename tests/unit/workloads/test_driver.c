/* What the driver does to a store, and what it makes of the answers. */
#include "tests/unit/check.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/process.h"
#include "tests/unit/workloads/rig.h"
#include "tests/unit/workloads/support.h"

static pthread_mutex_t trace_lock = PTHREAD_MUTEX_INITIALIZER;
static struct buffer trace;

static bool trace_call(char call, struct slice key) {
    pthread_mutex_lock(&trace_lock);
    if (call != 'o')
        buffer_printf(&trace, "%c%.*s ", call, (int)key.length - 4, key.data + 4);
    pthread_mutex_unlock(&trace_lock);
    return true;
}

static char *traced(struct rig *rig, struct driver_config config) {
    rig->before = trace_call;
    rig_drive(rig, config);
    rig->before = NULL;
    return buffer_take(&trace);
}

static void assert_trace(struct rig *rig, struct driver_config config, const char *expected) {
    AUTO_FREE char *calls = traced(rig, config);
    assert_string_equal(calls, expected);
}

static void run_every_stock_workload(struct rig *rig, struct store *store) {
    static const char *const names[] = {"a", "b", "c", "f", "d", "e"};
    static const char text[] = SMALL "dataintegrity=true";
    AUTO_WORKLOAD *loaded = make_workload("a", text);
    const struct driver_tally *tally =
        rig_drive(rig, LOAD(.workload = loaded, .store = store, .threads = 3));
    assert_int_equal(tally->latency[OPERATION_INSERT].count, 1000);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        AUTO_WORKLOAD *workload = make_workload(names[i], text);
        rig_drive(rig, RUN(.workload = workload, .store = store, .threads = 4, .operations = 1500,
                           .inserted = rig->inserted));
        assert_string_equal(rig->fault, "");
        assert_int_equal(tally->operations, 1500);
        uint64_t writes = tally->latency[OPERATION_UPDATE].count +
                          tally->latency[OPERATION_INSERT].count +
                          tally->latency[OPERATION_READ_MODIFY_WRITE].count;
        assert_near((double)writes / 1500, workload_summarize(workload).write_share, 0.06);
    }
    assert_true(rig->inserted > 0);
}

static void stock_workloads_run_on_rocksdb(void **state) {
    struct rig *rig = *state;
    run_every_stock_workload(rig, NULL);
    assert_int_equal(rig_read_contents(rig).records, 1000 + rig->inserted);
}

static pid_t start_server(const struct rig *rig, char address[80]) {
    AUTO_FREE char *program = process_path_beside_self("../../../bin/mbwu-kvserver");
    AUTO_FREE char *dir = xasprintf("%s/served", rig->folder);
    const char *const argv[] = {program, "--dir", dir, "--listen", "127.0.0.1:0", NULL};
    struct error err;
    int output[2];
    assert_int_equal(pipe2(output, O_CLOEXEC), 0);
    pid_t pid =
        process_spawn(&(struct process_options){.argv = argv, .output_fd = output[1]}, &err);
    assert_ok(pid > 0, err);
    close(output[1]);
    FILE *announcement = fdopen(output[0], "r");
    assert_int_equal(fscanf(announcement, "listening on %79s", address), 1);
    fclose(announcement);
    return pid;
}

static void stock_workloads_run_over_tcp_until_the_server_goes(void **state) {
    char address[80];
    struct error err;
    int status;
    pid_t server = start_server(*state, address);
    struct store *store = store_connect(address, NULL, 60 * NS_PER_S, &err);
    assert_ok(store, err);
    run_every_stock_workload(*state, store);

    AUTO_WORKLOAD *workload = make_workload("c", SMALL);
    struct driver *driver =
        rig_start(*state, RUN(.workload = workload, .store = store, .threads = 4));
    assert_true(process_stop(server, 60 * NS_PER_S, &status));
    rig_await(driver);
    assert_false(driver_stop(driver, &err));
    assert_contains(err.message, "read of user");
    driver_free(driver);
    store_close(store);
}

static void operations_make_the_calls_that_upstreams_binding_makes(void **state) {
    struct rig *rig = *state;
    static const struct {
        const char *proportion, *calls;
        uint64_t records_read, records_written;
    } cases[] = {
        {"read", "g0 g1 ", 2, 0},
        {"update", "g0 p0 g1 p1 ", 2, 2},
        {"readmodifywrite", "g0 g0 p0 g1 g1 p1 ", 4, 2},
        {"scan", "s0 s1 ", 6, 0},
        {"insert", "p5 p6 ", 0, 2},
    };
    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++) {
        AUTO_FREE char *text = xasprintf(
            "recordcount=5\ninsertorder=ordered\nrequestdistribution=sequential\nminscanlength=3\n"
            "maxscanlength=3\nreadproportion=0\n%sproportion=1\nwriteallfields=%s",
            cases[i / 2].proportion, i % 2 ? "true" : "false");
        AUTO_WORKLOAD *workload = make_workload("c", text);
        assert_trace(rig, LOAD(.workload = workload), "p0 p1 p2 p3 p4 ");
        assert_trace(rig, RUN(.workload = workload, .operations = 2), cases[i / 2].calls);
        assert_int_equal(rig->tally.operations, 2);
        assert_int_equal(rig->tally.read_bytes, cases[i / 2].records_read * (5 + 1140));
        assert_int_equal(rig->tally.written_bytes, cases[i / 2].records_written * (5 + 1140));
    }
}

static void indices_pass_32_bits(void **state) {
    AUTO_WORKLOAD *workload =
        make_workload("d", "recordcount=1000000000000\ninsertstart=999999999998\ninsertcount=2\n"
                           "insertorder=ordered\nreadproportion=0");
    assert_trace(*state, LOAD(.workload = workload), "p999999999998 p999999999999 ");
    assert_trace(*state, RUN(.workload = workload, .operations = 1, .inserted = 5000000000),
                 "p1005000000000 ");
}

static void misses_do_not_pass_for_performance(void **state) {
    struct rig *rig = *state;
    AUTO_WORKLOAD *loaded = make_workload("a", SMALL);
    AUTO_WORKLOAD *larger =
        make_workload("a", SMALL "recordcount=2000\nrequestdistribution=sequential");
    rig_load(rig, loaded);
    const struct driver_tally *tally = rig_drive(rig, RUN(.workload = larger, .operations = 2000));
    assert_int_equal(tally->operations, 1000);
    assert_int_equal(tally->misses, 1000);
    assert_int_equal(tally->latency[OPERATION_READ].count + tally->latency[OPERATION_UPDATE].count,
                     1000);
    assert_contains(rig->fault, "is not in the store");

    AUTO_WORKLOAD *ordered = make_workload(
        "f", SMALL "insertorder=ordered\nscanproportion=1\nupdateproportion=1\nmaxscanlength=5");
    assert_int_equal(rig_drive(rig, RUN(.workload = ordered, .operations = 200))->misses, 200);
    assert_int_equal(rig_read_contents(rig).records, 1000);
}

static void wrong_records_are_errors_and_are_not_written_back(void **state) {
    struct rig *rig = *state;
    static const char *const cases[][2] = {
        {"fieldlength=41", "field1: it has 40 bytes, where the workload writes at least 41"},
        {"fieldcount=3", "field2: it is missing"},
        {"fieldnameprefix=other", "is missing"},
        {"dataintegrity=true", "contents are not"},
    };
    AUTO_WORKLOAD *loaded = make_workload("a", SMALL);
    rig_load(rig, loaded);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO_FREE char *text =
            xasprintf(SMALL "scanproportion=1\nmaxscanlength=5\nreadmodifywriteproportion=1\n%s",
                      cases[i][0]);
        AUTO_WORKLOAD *workload = make_workload("a", text);
        rig_drive(rig, RUN(.workload = workload, .threads = 3, .operations = 100));
        assert_int_equal(rig->tally.errors, 100);
        assert_int_equal(rig->tally.operations + rig->tally.misses + rig->tally.written_bytes, 0);
        assert_contains(rig->fault, cases[i][1]);
    }
}

static void a_seed_gives_the_same_keys_and_values_again(void **state) {
    struct rig *rig = *state;
    AUTO_WORKLOAD *workload = make_workload("a", SMALL "fieldlengthdistribution=uniform");
    uint64_t loads[3], runs[3];
    char *calls[3];
    for (unsigned i = 0; i < 3; i++) {
        rig_drive(rig, LOAD(.workload = workload, .seed = i / 2, .threads = 1 + 3 * i));
        loads[i] = rig_read_contents(rig).digest;
        calls[i] = traced(rig, RUN(.workload = workload, .seed = i / 2, .operations = 100));
        runs[i] = rig_read_contents(rig).digest;
    }
    assert_true(loads[0] == loads[1] && runs[0] == runs[1] && loads[0] != runs[0]);
    assert_true(loads[0] != loads[2]);
    assert_string_equal(calls[0], calls[1]);
    assert_string_not_equal(calls[0], calls[2]);
    for (unsigned i = 0; i < 3; i++)
        cleanup_free(&calls[i]);
}

static pthread_barrier_t all_threads;

static bool trace_in_step(char call, struct slice key) {
    pthread_barrier_wait(&all_threads);
    return trace_call(call, key);
}

/* Among 10^15 records, a key that comes twice was not drawn twice by chance. */
static void no_thread_or_seed_replays_anothers_keys(void **state) {
    struct rig *rig = *state;
    AUTO_WORKLOAD *workload =
        make_workload("c", "recordcount=1000000000000000\nrequestdistribution=uniform");
    pthread_barrier_init(&all_threads, NULL, 4);
    rig->before = trace_in_step;
    for (uint64_t seed = 0; seed < 4; seed++)
        rig_drive(rig, RUN(.workload = workload, .seed = seed, .threads = 4, .operations = 40));
    AUTO_FREE char *calls = buffer_take(&trace);
    size_t count = 0;
    for (char *rest = calls; *rest; count++) {
        const char *call = strsep(&rest, " ");
        assert_null(strstr(rest, call));
    }
    assert_int_equal(count, 160);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(stock_workloads_run_on_rocksdb, rig_setup, rig_teardown),
        cmocka_unit_test_setup_teardown(stock_workloads_run_over_tcp_until_the_server_goes,
                                        rig_setup, rig_teardown),
        cmocka_unit_test_setup_teardown(operations_make_the_calls_that_upstreams_binding_makes,
                                        rig_setup, rig_teardown),
        cmocka_unit_test_setup_teardown(indices_pass_32_bits, rig_setup, rig_teardown),
        cmocka_unit_test_setup_teardown(misses_do_not_pass_for_performance, rig_setup,
                                        rig_teardown),
        cmocka_unit_test_setup_teardown(wrong_records_are_errors_and_are_not_written_back,
                                        rig_setup, rig_teardown),
        cmocka_unit_test_setup_teardown(a_seed_gives_the_same_keys_and_values_again, rig_setup,
                                        rig_teardown),
        cmocka_unit_test_setup_teardown(no_thread_or_seed_replays_anothers_keys, rig_setup,
                                        rig_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
