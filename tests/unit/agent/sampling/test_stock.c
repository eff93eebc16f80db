#include "agent/sampling/stock.h"

#include "common/clock.h"
#include "tests/unit/agent/sampling/fixtures.h"
#include "tests/unit/check.h"

#define SECTOR 512.0

struct bench {
    struct stock *stock;
    struct wire_batch batch;
};

static struct bench bench_open(void **state) {
    return (struct bench){stock_create(*state), {.at_ns = NS_PER_S, .interval_ns = NS_PER_S}};
}

static void bench_close(struct bench *bench) {
    stock_destroy(bench->stock);
    wire_batch_release(&bench->batch);
}

static void send_value(struct bench *bench, struct stock_value value) {
    stock_translate(bench->stock, &value, &bench->batch);
}

static void send_disk(struct bench *bench, const char *name, double sectors, double reads,
                      double weighted_ms) {
    send_value(bench, (struct stock_value){"disk", name, "disk_octets", "", {sectors * SECTOR, 0}});
    send_value(bench, (struct stock_value){"disk", name, "disk_ops", "", {reads, 0}});
    send_value(bench, (struct stock_value){"disk", name, "disk_io_time", "", {1000, weighted_ms}});
}

static void send_core(struct bench *bench, size_t first_state, double wait) {
    static const char *const states[] = {"user",      "system",  "wait",  "nice",
                                         "interrupt", "softirq", "steal", "idle"};
    for (size_t i = first_state; i < COUNT_OF(states); i++)
        send_value(bench,
                   (struct stock_value){"cpu", "3", "cpu", states[i], {i == 2 ? wait : 100}});
}

static void busy_leaves_out_idle_and_iowait(void **state) {
    CLEANUP(bench_close) struct bench bench = bench_open(state);
    send_core(&bench, 0, 50);
    send_core(&bench, 1, 900); /* a round with a value missing */
    send_core(&bench, 0, 49);  /* iowait may run backward */
    assert_string_equal(batch_summary(&bench.batch, "cpu/3/"),
                        "busy=6 interrupts=2 total=7.5 busy=6 interrupts=2 total=7.5");
}

static void busy_time_comes_with_queue_depth_and_partitions_are_sampled(void **state) {
    CLEANUP(bench_close) struct bench bench = bench_open(state);
    send_disk(&bench, "nvme0n1", 2048, 256, 32000);
    send_disk(&bench, "nvme0n1p1", 2048, 256, 32000);
    static const char figures[] =
        "read_bytes=1048576 written_bytes=0 reads=256 writes=0 busy=1 weighted=32";
    assert_string_equal(batch_summary(&bench.batch, "disk/nvme0n1/"), figures);
    assert_string_equal(batch_summary(&bench.batch, "disk/nvme0n1p1/"), figures);
}

static void a_reset_that_collectd_took_for_a_wrap_is_a_gap(void **state) {
    /* The new device has done fewer operations than the old one, and then more. */
    static const double reads[] = {5, 2000};
    for (size_t i = 0; i < COUNT_OF(reads); i++) {
        CLEANUP(bench_close) struct bench bench = bench_open(state);
        send_disk(&bench, "sdb", 1e9, 1000, 1);
        batch_advance(&bench.batch);
        send_disk(&bench, "sdb", 0x1p32 + 100, reads[i], 1);
        assert_string_equal(batch_summary(&bench.batch, "disk/sdb/read_bytes"),
                            "=gap =2199023306752");
        assert_string_equal(batch_summary(&bench.batch, "disk/sdb/busy"), "=gap =1");
        batch_advance(&bench.batch);
        send_disk(&bench, "sdb", 0x1p32 + 101, reads[i] + 1, 1);
        assert_string_equal(batch_summary(&bench.batch, "disk/sdb/read_bytes"), "=2199023307264");
    }
}

static void multipath_counts_each_io_once_under_the_head_s_name(void **state) {
    for (int head_counts = 0; head_counts < 2; head_counts++) {
        CLEANUP(bench_close) struct bench bench = bench_open(state);
        for (int round = 1; round <= 3; round++) {
            batch_advance(&bench.batch);
            send_disk(&bench, "nvme0c0n1", 8 * round, round, 1);
            send_disk(&bench, "nvme0c1n1", 16 * round, 2 * round, 1);
            if (head_counts)
                send_disk(&bench, "nvme0n1", 24 * round, 3 * round, 2);
        }
        assert_string_equal(batch_summary(&bench.batch, "disk/nvme0n1/read"), "_bytes=36864 s=9");
        assert_string_equal(batch_summary(&bench.batch, "disk/nvme0c"), "");
    }
}

static void a_link_s_speed_is_given_only_when_known(void **state) {
    CLEANUP(bench_close) struct bench bench = bench_open(state);
    tree_put(*state, "class/net/a/speed", "25000\n");
    tree_put(*state, "class/net/b/speed", "-1\n");
    tree_put(*state, "class/net/c/speed", "4294967295\n");
    for (const char *name = "a\0b\0c\0"; *name; name += 2)
        send_value(&bench, (struct stock_value){"interface", name, "if_octets", "", {1, 2}});
    assert_string_equal(batch_summary(&bench.batch, "link/"),
                        "a/rx_bytes=1 a/tx_bytes=2 a/speed=25000000000 b/rx_bytes=1 b/tx_bytes=2 "
                        "c/rx_bytes=1 c/tx_bytes=2");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(busy_leaves_out_idle_and_iowait, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(busy_time_comes_with_queue_depth_and_partitions_are_sampled,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_reset_that_collectd_took_for_a_wrap_is_a_gap,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(multipath_counts_each_io_once_under_the_head_s_name,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_link_s_speed_is_given_only_when_known, scratch_setup,
                                        scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
