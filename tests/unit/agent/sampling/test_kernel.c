#include "agent/sampling/cgroup_watch.h"
#include "agent/sampling/kernel_figures.h"

#include <unistd.h>

#include "common/clock.h"
#include "common/file.h"
#include "tests/unit/agent/sampling/fixtures.h"
#include "tests/unit/check.h"

#define NEW_BATCH(name)         \
    CLEANUP(wire_batch_release) \
    struct wire_batch name = {.at_ns = NS_PER_S, .interval_ns = NS_PER_S}

static struct cgroup_watch *watch_folder(const char *root, const char *folder, bool unified) {
    AUTO_FREE char *path = xasprintf("%s/%s", root, folder);
    struct cgroup_watch *watch = cgroup_watch_create("x");
    cgroup_watch_point(watch, &(struct cgroup_folders){{path, path, path, NULL},
                                                       {unified, unified, unified, false}});
    return watch;
}

static const char *sample_next(struct cgroup_watch *watch, struct wire_batch *batch) {
    batch_advance(batch);
    cgroup_watch_sample(watch, batch);
    return batch_summary(batch, "cgroup/x/");
}

static void a_v1_cgroup_is_read_in_seconds_and_bytes(void **state) {
    NEW_BATCH(batch);
    tree_put(*state, "g/cpu.stat", "nr_periods 40\nnr_throttled 30\nthrottled_time 2500000000\n");
    tree_put(*state, "g/cpuacct.usage", "1500000000\n");
    tree_put(*state, "g/memory.usage_in_bytes", "4096\n");
    tree_put(*state, "g/memory.stat", "pgfault 99\npgmajfault 2\ntotal_pgmajfault 7\n");
    struct cgroup_watch *watch = watch_folder(*state, "g/", false);
    assert_string_equal(sample_next(watch, &batch), "throttled=2.5 throttled_periods=30 periods=40 "
                                                    "cpu=1.5 major_faults=7 memory=4096");
    cgroup_watch_destroy(watch);
}

static void a_v2_cgroup_is_read_until_it_vanishes(void **state) {
    NEW_BATCH(batch);
    tree_put(*state, "g/cpu.stat",
             "usage_usec 1500000\nnr_periods 40\nnr_throttled 30\nthrottled_usec 2500000\n");
    tree_put(*state, "g/memory.current", "4096\n");
    tree_put(*state, "g/memory.stat", "pgmajfault 2\n");
    tree_put(*state, "g/memory.pressure",
             "some avg10=0.00 total=250000\nfull avg10=0.00 total=9\n");
    struct cgroup_watch *watch = watch_folder(*state, "g", true);
    assert_string_equal(sample_next(watch, &batch),
                        "throttled=2.5 throttled_periods=30 periods=40 cpu=1.5 major_faults=2 "
                        "memory_pressure=0.25 memory=4096");
    struct error err;
    AUTO_FREE char *folder = xasprintf("%s/g", (char *)*state);
    assert_ok(file_remove_tree(folder, &err), err);
    assert_string_equal(sample_next(watch, &batch),
                        "throttled=gap throttled_periods=gap periods=gap cpu=gap major_faults=gap "
                        "memory_pressure=gap memory=gap");
    assert_string_equal(sample_next(watch, &batch), "");
    cgroup_watch_destroy(watch);
}

static void put_throttling(const char *root, const char *file, int periods, int seconds) {
    AUTO_FREE char *text = xasprintf("nr_periods %d\nnr_throttled %d\nthrottled_usec %d000000\n",
                                     periods, periods / 2, seconds);
    tree_put(root, file, text);
}

static void throttling_follows_whichever_ancestor_limits(void **state) {
    NEW_BATCH(batch);
    put_throttling(*state, "a/cpu.stat", 1000, 50);
    put_throttling(*state, "a/b/cpu.stat", 0, 0);
    tree_put(*state, "a/b/c/cpu.stat", "usage_usec 0\n");
    struct cgroup_watch *watch = watch_folder(*state, "a/b/c", true);
    assert_string_equal(sample_next(watch, &batch),
                        "throttled=50 throttled_periods=500 periods=1000 cpu=0");
    put_throttling(*state, "a/cpu.stat", 1010, 51);
    assert_string_equal(sample_next(watch, &batch),
                        "throttled=51 throttled_periods=505 periods=1010 cpu=0");
    put_throttling(*state, "a/cpu.stat", 1020, 51);
    put_throttling(*state, "a/b/cpu.stat", 4, 2);
    assert_string_equal(sample_next(watch, &batch),
                        "throttled=53 throttled_periods=507 periods=1014 cpu=0");
    put_throttling(*state, "a/b/cpu.stat", 0, 0);
    assert_contains(sample_next(watch, &batch), "periods=gap throttled=51");
    cgroup_watch_destroy(watch);
}

static void pressure_is_in_seconds_and_what_is_missing_is_left_out(void **state) {
    NEW_BATCH(batch);
    tree_put(*state, "pressure/cpu", "some avg10=1.00 avg60=0.00 avg300=0.00 total=1500000\n");
    tree_put(*state, "pressure/io", "some avg10=0.00 total=30000000000\nfull avg10=0.00 total=0\n");
    kernel_sample_pressure(*state, &batch);
    assert_string_equal(batch_summary(&batch, "pressure/"), "cpu/some=1.5 io/some=30000 io/full=0");
}

static void sensors_get_distinct_plain_names(void **state) {
    NEW_BATCH(batch);
    tree_put(*state, "devices/system/cpu/cpu10/cpufreq/scaling_cur_freq", "2400000\n");
    tree_put(*state, "devices/system/cpu/cpu2/online", "1\n");
    tree_put(*state, "class/hwmon/hwmon0/name", "nvme\n");
    tree_put(*state, "class/hwmon/hwmon0/temp1_input", "41850\n");
    tree_put(*state, "class/hwmon/hwmon0/temp1_label", "Sensor 1/\ta\n");
    tree_put(*state, "class/hwmon/hwmon0/temp2_input", "\n");
    tree_put(*state, "class/hwmon/hwmon1/name", "lm75\n");
    tree_put(*state, "class/hwmon/hwmon1/temp1_input", "-5000\n");
    tree_put(*state, "class/thermal/thermal_zone0/type", "soc\n");
    tree_put(*state, "class/thermal/thermal_zone0/temp", "60000\n");
    tree_put(*state, "nvme3/model", "");
    AUTO_FREE char *link = xasprintf("%s/class/hwmon/hwmon0/device", (char *)*state);
    assert_int_equal(symlink("../../../nvme3", link), 0);
    kernel_sample_frequencies(*state, &batch);
    kernel_sample_temperatures(*state, &batch);
    assert_string_equal(batch_summary(&batch, "cpu/"), "10/frequency=2400000000");
    assert_string_equal(batch_summary(&batch, "temperature/"),
                        "nvme3-Sensor_1__a=41.85 lm75-hwmon1-temp1=-5 soc-zone0=60");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_v1_cgroup_is_read_in_seconds_and_bytes, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(a_v2_cgroup_is_read_until_it_vanishes, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(throttling_follows_whichever_ancestor_limits, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(pressure_is_in_seconds_and_what_is_missing_is_left_out,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(sensors_get_distinct_plain_names, scratch_setup,
                                        scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
