#include "tests/unit/check.h"

#include "common/memory.h"
#include "reports/compare/anonymize.h"
#include "reports/compare/public_fields.h"
#include "reports/page/field.h"
#include "workloads/settings.h"

static void check_note(const char *note, const char *expected) {
    json_auto_t *tree = json_pack("{s[s]}", "notes", note);
    anonymize(tree, NULL);
    assert_string_equal(json_string_value(json_array_get(field_get(tree, "notes"), 0)), expected);
}

static void what_has_the_form_of_a_secret_goes(void **state) {
    (void)state;
    check_note("https://rig7:7420/v1 failed; check RIG7.",
               "https://[host-1]:7420/v1 failed; check [host-1].");
    check_note("http://admin:pw@plug/cm", "http://[user-1]@[host-1]/cm");
    check_note("ups@closet is stale", "[user-1]@[host-1] is stale");
    check_note("10.0.0.5,10.0.0.50:7420, 10.0.0.5.", "[address-1],[address-2]:7420, [address-1].");
    check_note("http://192.168.1.9/status", "http://[address-1]/status");
    check_note("[fd00:1::2a]:7420 and ::1", "[[address-1]]:7420 and [address-2]");
    check_note("from 2001:db8:0:0:0:0:2:1: refused", "from [address-1]: refused");
    check_note("0a:1b:2c:3d:4e:5f on enx0a1b2c3d4e5f", "[address-1] on [address-2]");
    check_note("Could not resolve host: nas", "Could not resolve host: [host-1]");
    check_note("Failed to connect to nas port 80", "Failed to connect to [host-1] port 80");
    check_note("the server cache:6379 left", "the server [host-1]:6379 left");
    check_note("ask db1.acme.com.", "ask [host-1].");
    check_note("/home/ada/w on /dev/disk/by-id/nvme-X_S4EV1", "[path-1] on [path-2]");
    check_note("wal_dir=/mnt/acme/wal; see '../acme' and acme/x.yaml:3.",
               "wal_dir=[path-1]; see '[path-2]' and [path-3]:3.");
    check_note("iqn.2003-01.ch.acme:disk1 is gone", "[address-1] is gone");
}

static void other_text_stays(void **state) {
    (void)state;
    static const char *const notes[] = {
        "RocksDB 7.8.3 at 12:30:45 on 2026-01-05T09:00:00Z",
        "12 MB/s of I/O on /dev/nvme0n1, 3 / 4 of the read/write mix",
        "filter_policy=bloomfilter:10:false;compression_opts=-14:32767:0",
        "site.ycsb.workloads.CoreWorkload, paper.csv:12, rocksdb::DB, Intel CPU @ 2.20GHz",
    };
    for (size_t i = 0; i < COUNT_OF(notes); i++)
        check_note(notes[i], notes[i]);
}

static void known_fields_go_from_free_text_but_not_from_the_formats_words(void **state) {
    (void)state;
    json_auto_t *tree =
        json_pack("[{ss ss ss} {ss ss ss ss s{ss ss}}]", "hostname", "network.x.de", "serial",
                  "S4EV123", "kernel", "5.15.90.1", "setup", "network", "platform", "Network",
                  "text", "networks: xS4EV123; redis.username=ada is ignored", "error", "anything",
                  "properties", "redis.username", "ada", "recordcount", "1");
    anonymize(tree, NULL);
    AUTO_FREE char *text = json_dumps(tree, JSON_COMPACT);
    assert_string_equal(text, "[{\"hostname\":\"[host-1]\",\"serial\":\"[serial-1]\",\"kernel\":"
                              "\"5.15.90.1\"},{\"setup\":\"network\",\"platform\":\"[host-2]\","
                              "\"text\":\"networks: x[serial-1]; [private-3] is ignored\","
                              "\"error\":null,\"properties\":{\"recordcount\":\"1\"}}]");
}

static void every_property_of_the_workload_is_decided_on(void **state) {
    (void)state;
    for (const struct property_row *row = settings_rows; row->name; row++)
        if (public_fields_treatment("properties", row->name) == TREAT_DROP)
            fail_msg("add %s to public_fields.c", row->name);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_has_the_form_of_a_secret_goes),
        cmocka_unit_test(every_property_of_the_workload_is_decided_on),
        cmocka_unit_test(other_text_stays),
        cmocka_unit_test(known_fields_go_from_free_text_but_not_from_the_formats_words),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
