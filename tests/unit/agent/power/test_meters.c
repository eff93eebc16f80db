#include "agent/power/energy.h"
#include "agent/power/meter.h"

#include <inttypes.h>

#include "common/clock.h"
#include "tests/unit/agent/sampling/fixtures.h"
#include "tests/unit/check.h"

#define PACKAGE_RANGE UINT64_C(262143328850)
#define DRAM_RANGE UINT64_C(65712999613)
#define UJ_PER_J UINT64_C(1000000)

struct rig {
    struct arena arena;
    struct meter meter;
    struct meter_reading reading;
    struct error err;
};

static const struct meter_config *configure(struct rig *rig, const char *root, const char *yaml) {
    const struct node *map =
        document_parse(arena_printf(&rig->arena, "m: %s", yaml),
                       arena_printf(&rig->arena, "%s/agent.yaml", root), &rig->arena, &rig->err);
    assert_ok(map, rig->err);
    return meter_config_read(node_find(map, "m"), &rig->arena, &rig->err);
}

static void rig_open(struct rig *rig, const char *root, const char *yaml) {
    const struct meter_config *config = configure(rig, root, yaml);
    assert_ok(config, rig->err);
    meter_open(&rig->meter, config);
}

static void rig_close(struct rig *rig) {
    meter_close(&rig->meter);
    arena_release(&rig->arena);
}

static double read_joules(struct rig *rig) {
    assert_ok(meter_read(&rig->meter, &rig->reading, &rig->err), rig->err);
    return rig->reading.joules;
}

static void expect_gap(struct rig *rig, const char *reason) {
    assert_false(meter_read(&rig->meter, &rig->reading, &rig->err));
    assert_contains(rig->err.message, reason);
}

static void put_zone(const char *root, const char *zone, const char *name, uint64_t uj) {
    CLEANUP(arena_release) struct arena arena = {0};
    const char *folder = arena_printf(&arena, "%s/class/powercap/%s", root, zone);
    uint64_t range = string_equal(name, "dram") ? DRAM_RANGE : PACKAGE_RANGE;
    tree_put(folder, "name", name);
    tree_put(folder, "max_energy_range_uj", arena_printf(&arena, "%" PRIu64 "\n", range));
    tree_put(folder, "energy_uj", arena_printf(&arena, "%" PRIu64 "\n", uj % range));
}

static void put_two_sockets(const char *root, uint64_t seconds) {
    static const struct {
        const char *zone, *name;
        uint64_t watts;
    } zones[] = {{"intel-rapl:0", "package-0", 50},
                 {"intel-rapl:0:0", "core", 30},
                 {"intel-rapl:0:1", "dram", 5},
                 {"intel-rapl:0/intel-rapl:0:1", "dram", 5},
                 {"intel-rapl:1", "psys", 150},
                 {"intel-rapl:2", "package-1", 50},
                 {"intel-rapl:2/intel-rapl:2:0", "core", 30},
                 {"intel-rapl:2/intel-rapl:2:1", "dram", 5},
                 {"intel-rapl-mmio:0", "package-0", 50}};
    for (size_t i = 0; i < COUNT_OF(zones); i++)
        put_zone(root, zones[i].zone, zones[i].name, zones[i].watts * seconds * UJ_PER_J);
}

static void rapl_adds_packages_and_dram_once_and_keeps_psys_apart(void **state) {
    CLEANUP(rig_close) struct rig cpu = {0};
    CLEANUP(rig_close) struct rig psys = {0};
    rig_open(&cpu, *state, "{type: rapl, sysfs: .}");
    rig_open(&psys, *state, "{type: rapl, path: class/powercap, zone: psys}");
    put_two_sockets(*state, 1);
    assert_true(read_joules(&cpu) == 0 && read_joules(&psys) == 0 && cpu.reading.power_pending);
    put_two_sockets(*state, 2);
    assert_near(read_joules(&cpu), 110, 1e-9);
    assert_near(read_joules(&psys), 150, 1e-9);
    assert_string_equal(meter_config_label(psys.meter.config).scope, "chassis");
}

static void rapl_counts_mirrored_dies_once_and_real_dies_each(void **state) {
    for (uint64_t apart = 0; apart < 2; apart++) {
        CLEANUP(rig_close) struct rig rig = {0};
        rig_open(&rig, *state, "{type: rapl, sysfs: .}");
        for (uint64_t joules = 10; joules <= 20; joules += 10) {
            put_zone(*state, "intel-rapl:0", "package-0-die-0", joules * UJ_PER_J);
            put_zone(*state, "intel-rapl:1", "package-0-die-1", joules * UJ_PER_J + apart);
            read_joules(&rig);
        }
        assert_near(rig.reading.joules, apart ? 20 : 10, 1e-9);
    }
}

static void rapl_adds_every_wrap_by_the_zone_s_own_range(void **state) {
    CLEANUP(rig_close) struct rig rig = {0};
    rig_open(&rig, *state, "{type: rapl, sysfs: .}");
    put_zone(*state, "intel-rapl:0", "package-0", 0);
    put_zone(*state, "intel-rapl:0:0", "dram", 0);
    tree_put(*state, "class/powercap/intel-rapl:0/max_energy_range_uj", "1000");
    tree_put(*state, "class/powercap/intel-rapl:0:0/max_energy_range_uj", "700");
    for (int uj = 0; uj <= 6000; uj += 300) {
        tree_put(*state, "class/powercap/intel-rapl:0/energy_uj",
                 arena_printf(&rig.arena, "%d", uj % 1000));
        tree_put(*state, "class/powercap/intel-rapl:0:0/energy_uj",
                 arena_printf(&rig.arena, "%d", uj % 700));
        assert_near(read_joules(&rig), 2.0 * uj / UJ_PER_J, 1e-12);
    }
}

static void rapl_makes_no_spike_after_a_failure_or_a_reset(void **state) {
    CLEANUP(rig_close) struct rig rig = {0};
    rig_open(&rig, *state, "{type: rapl, sysfs: .}");
    put_zone(*state, "intel-rapl:0", "package-0", 1);
    read_joules(&rig);
    tree_put(*state, "class/powercap/intel-rapl:0/energy_uj", "");
    for (int i = 0; i < 3; i++)
        expect_gap(&rig, "unavailable");
    put_zone(*state, "intel-rapl:0", "package-0", 53131 * UJ_PER_J);
    assert_true(read_joules(&rig) == 0 && rig.reading.power_pending);
    put_zone(*state, "intel-rapl:0", "package-0", 1);
    expect_gap(&rig, "reset");
    assert_true(read_joules(&rig) == 0 && rig.reading.power_pending);
}

static void hwmon_counts_energy_and_follows_a_renumbered_chip(void **state) {
    CLEANUP(rig_close) struct rig rig = {0};
    rig_open(&rig, *state, "{type: hwmon, sysfs: ., chip: meter, scale: 2}");
    tree_put(*state, "class/hwmon/hwmon3/name", "meter\n");
    tree_put(*state, "class/hwmon/hwmon3/energy1_input", "5000000\n");
    read_joules(&rig);
    tree_put(*state, "class/hwmon/hwmon3/energy1_input", "5000100\n");
    assert_near(read_joules(&rig), 200e-6, 1e-12);
    tree_put(*state, "class/hwmon/hwmon3/name", "other\n");
    tree_put(*state, "class/hwmon/hwmon3/energy1_input", "7\n");
    expect_gap(&rig, "reset");
    tree_put(*state, "class/hwmon/hwmon4/name", "meter\n");
    tree_put(*state, "class/hwmon/hwmon4/power1_input", "3000000\n");
    assert_true(isnan(read_joules(&rig)) && rig.reading.power == 6);
}

static void a_counter_that_stands_still_is_never_zero_watts(void **state) {
    (void)state;
    struct energy_total total = {0};
    struct meter_reading reading;
    struct error err;
    assert_true(energy_add(&total, 9e9, NS_PER_S, &reading, &err) && reading.power_pending);
    assert_true(energy_add(&total, 0, 2 * NS_PER_S, &reading, &err) && reading.power_pending);
    assert_true(energy_add(&total, 200, 3 * NS_PER_S, &reading, &err) && !reading.power_pending);
    assert_true(reading.power == 100 && reading.at_ns == 2 * NS_PER_S && reading.joules == 200);
    assert_false(energy_add(&total, 0, 9 * NS_PER_S, &reading, &err));
    assert_true(energy_add(&total, 5, 10 * NS_PER_S, &reading, &err) && reading.power_pending);
}

static void bad_configurations_say_where_and_what_to_change(void **state) {
    static const char *const cases[][2] = {
        {"tasmota", "a map with a `type`"},
        {"{type: tasmotta}", "did you mean 'tasmota'"},
        {"{type: tasmota}", "'url' is missing"},
        {"{type: shelly}", "'url' is missing"},
        {"{type: redfish}", "'url' is missing"},
        {"{type: nut, ups: a}", "'address' is missing"},
        {"{type: rapl, url: x}", "unknown key 'url'"},
        {"{type: rapl, interval: 2 min}", "wrap unseen"},
        {"{type: rapl, scope: room}", "wall, chassis"},
        {"{type: tasmota, url: 'file:///a'}", "http://HOST"},
        {"{type: tasmota, url: 'http://'}", "http://HOST"},
        {"{type: tasmota, url: 'http://a.invalid/cm?cmnd=Power%20off&password=hunter2'}",
         "no query"},
        {"{type: redfish, url: 'https://root:hunter2@a.invalid'}", "no login"},
        {"{type: redfish, url: 'https://a.invalid', user: root}", "needs `password`"},
        {"{type: shelly, url: 'http://a.invalid', password_file: none}", "none"},
        {"{type: shelly, url: 'http://a.invalid', password: hunter2, password_file: b}",
         "not both"},
        {"{type: command, command: 'pdu --password hunter2'}", "as a list"},
        {"{type: command, command: []}", "as a list"},
        {"{type: command, command: [a, [b]]}", "one word"},
        {"{type: command, command: [a], reads: amperes}", "state its `voltage`"},
        {"{type: command, command: [a], voltage: 230}", "only for amperes"},
        {"{type: hwmon}", "either `chip`"},
        {"{type: hwmon, chip: ina3221, channel: 4}", "1, 2 or 3"},
        {"{type: ipmi, address: a.invalid}", "a password"},
        {"{type: nut, address: a.invalid, ups: \"a\\nFSD a\"}", "letters, digits"},
        {"{type: nut, address: 'rack@a.invalid', ups: a}", "HOST:PORT"},
        {"{type: nut, address: a.invalid, ups: a, variable: ups.load}", "not a measurement"},
        {"{type: nut, address: a.invalid, ups: a, variable: ups.power, reads: watts}",
         "volt-amperes"},
        {"{type: nut, address: a.invalid, ups: a, variable: input.current}", "state its `voltage`"},
        {"{type: snmp, address: a.invalid, oid: sysUpTime.0, password: hunter2}", "in numbers"},
        {"{type: snmp, address: a.invalid, oid: 1.3.6}", "give the community"},
        {"{type: snmp, address: a.invalid, oid: 1.3.6, password: hunter2, version: 3}",
         "`version` is"},
        {"{type: snmp, address: a.invalid, oid: 1.3.6, password: hunter2, user: a}", "at least 8"},
        {"{type: snmp, address: a.invalid, oid: 1.3.6, password: \"hunter2\\nb\"}", "one line"},
        {"{type: snmp, address: a.invalid, oid: 1.3.6, password: hunter2, auth: SHA}",
         "need a `user`"},
        {"{type: snmp, address: a.invalid, oid: 1.3.6, password: hunter22, user: a, auth: b}",
         "`auth` is"},
        {"{type: prometheus, url: 'http://a.invalid', metric: 'sum(a)'}", "no PromQL"},
        {"{type: prometheus, url: 'http://a.invalid', metric: 'a{b=~\"c\"}'}", "no PromQL"},
        {"{type: prometheus, url: 'http://a.invalid', metric: 'a{b=\"c'}", "no PromQL"},
        {"{type: prometheus, url: 'http://a.invalid', metric: a_joules_total}", "a counter"},
        {"{type: prometheus, url: 'http://a.invalid', metric: a, endpoint: b}", "as a path"},
        {"{type: redfish, url: 'http://a.invalid', sensor: Outlets/1}", "as a path"},
        {"{type: redfish, url: 'http://a.invalid', sensor: /redfish/v1/a}", "with `scope`"},
        {"{type: redfish, url: 'http://a.invalid', sensor: /redfish/a, chassis: b}", "not both"},
        {"{type: ptdaemon, address: 'a.invalid:0'}", "HOST:PORT"},
        {"{type: ipmi, cipher_suite: 17}", "goes with `address`"},
        {"{type: redfish, url: 'https://a.invalid', ignore_certificate_name: true}", "`ca_file`"},
        {"{type: collectd, value: snmp}", "PLUGIN[-INSTANCE]/TYPE"},
        {"{type: collectd, value: snmp/current-a}", "state its `voltage`"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        CLEANUP(rig_close) struct rig rig = {0};
        assert_string_equal(configure(&rig, *state, cases[i][0]) ? cases[i][0] : "", "");
        assert_contains(rig.err.message, cases[i][1]);
        assert_contains(rig.err.message, "agent.yaml:1: m");
        assert_null(strstr(rig.err.message, "hunter2"));
        assert_int_equal(rig.err.status, EXIT_BAD_INPUT);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(rapl_adds_packages_and_dram_once_and_keeps_psys_apart,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(rapl_counts_mirrored_dies_once_and_real_dies_each,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(rapl_adds_every_wrap_by_the_zone_s_own_range, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(rapl_makes_no_spike_after_a_failure_or_a_reset,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(hwmon_counts_energy_and_follows_a_renumbered_chip,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test(a_counter_that_stands_still_is_never_zero_watts),
        cmocka_unit_test_setup_teardown(bad_configurations_say_where_and_what_to_change,
                                        scratch_setup, scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
