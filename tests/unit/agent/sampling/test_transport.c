#include "agent/sampling/live.h"
#include "agent/sampling/wall_clock.h"
#include "common/clock.h"
#include "tests/unit/agent/sampling/fixtures.h"
#include "tests/unit/check.h"

static void a_sample_crosses_the_wire_exactly_and_on_one_line(void **state) {
    (void)state;
    CLEANUP(wire_batch_release) struct wire_batch batch = {.at_ns = 5, .interval_ns = 7};
    wire_counter(&batch, "link", "a/b\n", "rx_bytes", 0x1p53 - 1, "two\nlines\t\xff");
    assert_ptr_equal(strchr(batch.lines.data, '\n'), batch.lines.data + batch.lines.length - 1);
    batch.lines.data[batch.lines.length - 1] = '\0';
    struct sample sample;
    int64_t interval_ns;
    assert_true(wire_parse(batch.lines.data, &sample, &interval_ns));
    assert_string_equal(sample.series, "link/a_b_/rx_bytes");
    assert_string_equal(sample.note, "two lines  ");
    assert_true(sample.counter && sample.value == 0x1p53 - 1);
    assert_true(sample.at_ns == 5 && interval_ns == 7);
}

static void a_broken_line_is_no_sample(void **state) {
    (void)state;
    static const char *const lines[] = {"",
                                        WIRE_ALIVE,
                                        "C\ta\t1\t1\t2",
                                        "C\ta\t1\t1\t\t",
                                        "X\ta\t1\t1\t2\t",
                                        "C\ta\t-1\t1\t2\t",
                                        "C\t\t1\t1\t2\t"};
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        AUTO_FREE char *line = xstrdup(lines[i]);
        assert_false(wire_parse(line, &(struct sample){0}, &(int64_t){0}));
    }
}

static void stamps_from_either_side_of_a_step_come_out_right(void **state) {
    (void)state;
    const int64_t offset_ns = 1700000000 * NS_PER_S, now_ns = 100 * NS_PER_S;
    const int64_t at_ns = now_ns - 3 * NS_PER_MS;
    for (int64_t step_ns = -5 * NS_PER_S; step_ns <= 5 * NS_PER_S; step_ns += 10 * NS_PER_S) {
        struct wall_clock clock = {0};
        wall_clock_observe(&clock, offset_ns);
        wall_clock_observe(&clock, offset_ns - 20 * NS_PER_US);
        assert_int_equal(clock.stepped_back_ns, 0);
        wall_clock_observe(&clock, offset_ns + step_ns);
        assert_int_equal(clock.stepped_back_ns, step_ns < 0 ? -step_ns : 0);
        assert_int_equal(wall_clock_to_monotonic(&clock, at_ns + offset_ns, now_ns), at_ns);
        assert_int_equal(wall_clock_to_monotonic(&clock, at_ns + offset_ns + step_ns, now_ns),
                         at_ns);
    }
}

static void live_figures_go_stale_when_the_agent_stops_writing(void **state) {
    AUTO_FREE char *path = xasprintf("%s/live", (char *)*state);
    CLEANUP(live_release) struct live written = {0};
    CLEANUP(live_release) struct live read = {0};
    struct error err;
    assert_ok(live_load(&read, path, 0, &err), err);
    live_set(&written, LIVE_FIGURE, "gone", 1);
    live_set(&written, LIVE_FIGURE, "wops", 1);
    live_set(&written, LIVE_FIGURE, "wops", 0.1);
    live_set(&written, LIVE_FIGURE, "gone", NAN);
    assert_ok(live_save(&written, path, NS_PER_S, &err), err);
    assert_ok(live_load(&read, path, 60 * NS_PER_S, &err), err);
    assert_int_equal(read.count, 0);
    assert_ok(live_load(&read, path, 2 * NS_PER_S, &err), err);
    assert_true(read.count == 1 && read.figures[0].value == 0.1);
    tree_put(*state, "live", "mbwu-live 2 1\n");
    assert_false(live_load(&read, path, 0, &err));
    assert_contains(err.message, "version");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sample_crosses_the_wire_exactly_and_on_one_line),
        cmocka_unit_test(a_broken_line_is_no_sample),
        cmocka_unit_test(stamps_from_either_side_of_a_step_come_out_right),
        cmocka_unit_test_setup_teardown(live_figures_go_stale_when_the_agent_stops_writing,
                                        scratch_setup, scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
