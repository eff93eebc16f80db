/* Each condition of a valid result. Those on ageing and the window are in test_long_run.c. */
#include "controller/analysis/drives.h"
#include "tests/unit/check.h"
#include "tests/unit/controller/stated_outcome.h"

#define UNIT .setup = "unit"
#define OUTSIDE .details = "{\"outside_server\": {}}"
#define GIB 0x1p30

static void failed_operations(void **state) {
    (void)state;
    expect_valid(UNIT);
    expect_valid(.repeats = 2);
    expect_invalid("wrong data (1 of them)", .errors = 1);
    expect_invalid("did not find their record (1 of them)", .misses = 1);
    expect_invalid("(3 of them)|(4 of them)", .repeats = 2, .errors = 3, .misses = 4);
}

static void an_unfinished_or_disturbed_run(void **state) {
    (void)state;
    expect_unknown("--resume", .unconfirmed = true, .interrupted = true);
    expect_valid(.interrupted = true);
    expect_unknown("--resume", .unconfirmed = true);
    expect_invalid("text.) Stop other programs", .disturbed = true);
    expect_invalid("Stop other programs", UNIT, .disturbed = true, .no_bottleneck = true,
                   SIGN(MEDIUM_WAIT) = 0.1);
    expect_unknown("no CPU samples from the window", SIGN(BUSY) = NAN);
    expect_unknown("The CPUs were full", SIGN(BUSY) = 0.91, SIGN(CORES) = NAN);
    expect_valid(SIGN(BUSY) = 0.89, SIGN(CORES) = NAN);
    expect_valid(SIGN(BUSY) = 1);
    /* A doubt that comes later does not raise an invalid result to unknown. */
    expect_invalid("Operations failed|no CPU samples", .errors = 1, SIGN(BUSY) = NAN);
}

static void a_drive_must_do_the_work(void **state) {
    (void)state;
    expect_invalid("Medium ssd0 has no block device beneath it (its file system is tmpfs)",
                   .filesystem = "tmpfs");
    expect_invalid("is nfs", UNIT, .no_device = true, .filesystem = "nfs");
    expect_unknown("is nfs", .no_device = true, .filesystem = "nfs");
    expect_unknown("Medium 0 has no block device beneath it (its file system is unknown)",
                   .no_device = true, .unnamed = true);
    expect_unknown("Medium ssd1", .no_device = true, .media = 2);
    expect_unknown("devices have no samples", .device_read_bytes = NAN);
    /* The store read 50,000 blocks, which is 2,560,000 bytes at a tenth of a sector each. */
    expect_invalid("read 50000 blocks, but its device read only 2500000 bytes",
                   .device_read_bytes = 2500000);
    expect_valid(.device_read_bytes = 2600000);
    expect_valid(COUNTER(STORE_BLOCKS_ASKED) = ZERO, .device_read_bytes = ZERO);
}

static void caches_may_serve_a_twentieth(void **state) {
    (void)state;
    expect_valid(UNIT, COUNTER(STORE_BLOCKS_CACHED) = 1200, COUNTER(STORE_BLOCKS_PAGED) = 1250);
    expect_invalid("served 5.1 % of the data blocks, and the limit is 5 %", UNIT,
                   COUNTER(STORE_BLOCKS_CACHED) = 1300, COUNTER(STORE_BLOCKS_PAGED) = 1250);
    expect_unknown("did not say how many", UNIT, COUNTER(STORE_BLOCKS_PAGED) = NAN);
    expect_unknown("did not say how many", UNIT, COUNTER(STORE_BLOCKS_ASKED) = NAN);
    expect_valid(.cached = true, COUNTER(STORE_BLOCKS_PAGED) = 40000);
}

#define LIVE COUNTER(STORE_LIVE_BYTES)

static void cached_data_must_outgrow_memory_as_it_is_stored(void **state) {
    (void)state;
    expect_valid(.cached = true, LIVE = 1.01 * GIB);
    expect_invalid("(0.99 GiB as stored) fits in the platform's memory (1 GiB)", .cached = true,
                   LIVE = 0.99 * GIB);
    expect_valid(LIVE = 0.5 * GIB);
    /* Old versions of records take room on the medium, but a cache need not hold them. */
    expect_invalid("(0.5 GiB as stored)", .cached = true, .data_bytes = 0.5 * GIB);
    static const char loaded[] = "{\"stored_bytes\": 805306368}";
    expect_invalid("(0.75 GiB as stored)", .cached = true, .facts = loaded);
    expect_invalid("(0.75 GiB as stored)", .cached = true, .facts = loaded, LIVE = NAN);
    expect_valid(.cached = true, .facts = loaded, .media = 2);
    expect_valid(.cached = true, .data_bytes = 0.75 * GIB, .media = 2);
    /* A function's input is stored as it is. */
    expect_valid(.cached = true, LIVE = 0.5 * GIB, COUNTER(STORE_INPUT_BYTES) = 1);

    expect_unknown("not known whether the data fit", .cached = true, LIVE = NAN);
    expect_unknown("not known whether the data fit", .cached = true, LIVE = ZERO);
    expect_unknown("not known whether the data fit", .cached = true, .memory_bytes = NAN);
    expect_unknown("not known whether the data fit", .cached = true, .memory_bytes = ZERO);
}

static void the_medium_must_limit_the_unit(void **state) {
    (void)state;
    expect_invalid("was cpu, not the medium. (The verdict's text.) Measure the unit on", UNIT,
                   .bottleneck = RESOURCE_CPU);
    expect_invalid("was engine, not the medium. (The verdict's text.)$", UNIT,
                   .bottleneck = RESOURCE_ENGINE);
    expect_invalid("spent only 49 %", UNIT, .no_bottleneck = true, SIGN(MEDIUM_WAIT) = 0.49);
    expect_unknown("Nothing shows", UNIT, .no_bottleneck = true, SIGN(MEDIUM_WAIT) = 0.51);
    expect_unknown("Nothing shows", UNIT, .no_bottleneck = true, SIGN(MEDIUM_WAIT) = NAN);
    expect_invalid("Operations failed", UNIT, .no_bottleneck = true, .errors = 1);
    expect_invalid("still rising at 16 threads", UNIT, .no_bottleneck = true,
                   .threads_rising = true);
    expect_invalid("one thread count", UNIT, .thread_counts = 1);
}

static void an_unclear_experiment_with_cpu_does_not_pass(void **state) {
    (void)state;
    expect_unknown("too unevenly", UNIT, .experiments_run = true);
    expect_valid(UNIT, .experiments_run = true, .medium_finding = FINDING_FULL);
    expect_valid(UNIT, .experiments_run = true, .cpu_finding = FINDING_SPARE);
    expect_invalid("was engine", UNIT, .experiments_run = true, .bottleneck = RESOURCE_ENGINE);
}

static void a_platform_needs_a_valid_unit_and_a_spare_client(void **state) {
    (void)state;
    expect_valid(.bottleneck = RESOURCE_CPU, .thread_counts = 1);
    expect_invalid("The unit is invalid", .unit = UNIT_INVALID);
    expect_unknown("not known to be valid", .unit = UNIT_UNCERTAIN);
    expect_unknown("The unit was not measured", .unit = UNIT_MISSING);
    expect_valid(.setup = "network");
    expect_invalid("The load generator was the limit", .setup = "network",
                   .bottleneck = RESOURCE_CLIENT);
    expect_unknown("The client gave no CPU samples", .setup = "network", SIGN(CLIENT_BUSY) = NAN);
    expect_unknown("did not say how much", .setup = "network", SIGN(CLIENT_BUSY) = 0.9,
                   SIGN(CLIENT_CORES) = NAN);
    expect_valid(.setup = "network", SIGN(CLIENT_BUSY) = 0.89, SIGN(CLIENT_CORES) = NAN);
}

static void an_outside_server_is_judged_on_what_can_be_seen(void **state) {
    (void)state;
    expect_valid(.setup = "network", OUTSIDE, .no_device = true, SIGN(BUSY) = NAN);
    expect_invalid("no block device", UNIT, OUTSIDE, .no_device = true);
}

static void an_import_is_never_known_to_be_valid(void **state) {
    (void)state;
    expect_unknown("Imported measurements", UNIT, .imported = true, SIGN(BUSY) = NAN);
    expect_unknown("Imported measurements", .imported = true, .unit = UNIT_UNCERTAIN);
    expect_invalid("The unit is invalid", .imported = true, .unit = UNIT_INVALID);
    expect_invalid("Operations failed", .imported = true, .errors = 1);
    expect_invalid("The log was cut short", .imported = true,
                   .facts = "{\"import\": {\"points\": {\"0\": "
                            "{\"reasons\": [\"The log was cut short.\"]}}}}");
}

#define DRIVE_CHECK(typical, agreed)                                                 \
    .facts = "{\"drive_check\": {\"typical\": " typical ", \"agreed\": " agreed ", " \
             "\"drives\": [{\"name\": \"a\", \"wops\": 150, \"differs\": true}, "    \
             "{\"name\": \"b\", \"wops\": 600, \"differs\": false}, {\"differs\": true}]}}"

static void the_unit_belongs_to_the_typical_drive(void **state) {
    (void)state;
    expect_noted("Drive a gave 150 WOPS alone, unlike the median drive, b,", UNIT,
                 DRIVE_CHECK("\"b\"", "true"));
    expect_validity("false", "No majority", "Drive a", UNIT, DRIVE_CHECK("\"b\"", "false"));
    expect_invalid("No majority", UNIT, .facts = "{\"drive_check\": {}}");
    expect_valid(UNIT, DRIVE_CHECK("null", "true"));
    expect_valid(.media = 3); /* damaged records, which list only two */
    expect_valid(DRIVE_CHECK("\"b\"", "false"));
}

static void drives_differ_by_over_a_quarter(void **state) {
    (void)state;
    assert_false(drives_differ(1240, 1000));
    assert_true(drives_differ(1260, 1000));
    assert_false(drives_differ(1000, 1240));
    assert_true(drives_differ(1000, 1260));
    assert_int_equal(drives_median((double[]){150, 600, 610}, 3), 1);
    assert_int_equal(drives_median((double[]){610, 150, 600}, 3), 2);
    assert_int_equal(drives_median((double[]){600, 610, 150}, 3), 0);
    assert_int_equal(drives_median((double[]){150, 600}, 2), 1);
    assert_int_equal(drives_median((double[]){150, 600, 600}, 3), 1);
    assert_int_equal(drives_median((double[]){600, 600, 600, 600, 600}, 5), 2);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(failed_operations),
        cmocka_unit_test(an_unfinished_or_disturbed_run),
        cmocka_unit_test(a_drive_must_do_the_work),
        cmocka_unit_test(caches_may_serve_a_twentieth),
        cmocka_unit_test(cached_data_must_outgrow_memory_as_it_is_stored),
        cmocka_unit_test(the_medium_must_limit_the_unit),
        cmocka_unit_test(an_unclear_experiment_with_cpu_does_not_pass),
        cmocka_unit_test(a_platform_needs_a_valid_unit_and_a_spare_client),
        cmocka_unit_test(an_outside_server_is_judged_on_what_can_be_seen),
        cmocka_unit_test(an_import_is_never_known_to_be_valid),
        cmocka_unit_test(the_unit_belongs_to_the_typical_drive),
        cmocka_unit_test(drives_differ_by_over_a_quarter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
