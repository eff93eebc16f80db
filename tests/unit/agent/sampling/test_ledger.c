#include "agent/sampling/ledger.h"

#include <stdlib.h>

#include "common/buffer.h"
#include "common/clock.h"
#include "tests/unit/check.h"

static void add(struct ledger *ledger, const char *series, bool counter, int64_t second,
                double value) {
    ledger_add(ledger, &(struct sample){series, counter, second * NS_PER_S, value, NULL}, NS_PER_S);
}

static void describe(void *text, const struct sample *sample) {
    buffer_printf(text, "%s@%g=", sample->series, clock_seconds(sample->at_ns));
    if (isnan(sample->value))
        buffer_printf(text, "(%.17s) ", sample->note);
    else
        buffer_printf(text, "%g ", sample->value);
}

static void expect(struct ledger *ledger, uint64_t from, size_t limit, const char *samples,
                   uint64_t next) {
    CLEANUP(buffer_release) struct buffer text = {0};
    assert_int_equal(ledger_read(ledger, from, limit, describe, &text), next);
    assert_string_equal(buffer_text(&text), samples);
}

static void a_lost_reply_can_be_asked_for_again(void **state) {
    (void)state;
    struct ledger *ledger = ledger_create(8);
    for (int second = 1; second <= 3; second++)
        add(ledger, "a", false, second, 10 - second);
    expect(ledger, 0, 2, "a@1=9 a@2=8 ", 2);
    expect(ledger, 0, 2, "a@1=9 a@2=8 ", 2);
    expect(ledger, 2, 9, "a@3=7 ", 3);
    expect(ledger, 99, 9, "", 3);
    ledger_destroy(ledger);
}

static void a_counter_that_falls_gets_a_gap_and_a_new_baseline(void **state) {
    (void)state;
    struct ledger *ledger = ledger_create(8);
    add(ledger, "sdb", true, 1, 1e9);
    add(ledger, "sdb", true, 2, 100);
    add(ledger, "sdb", true, 2, 150);
    add(ledger, "sdb", true, 3, NAN);
    expect(ledger, 0, 9, "sdb@1=1e+09 sdb@1.5=(the counter was r) sdb@2=100 sdb@3=(no value) ", 4);
    ledger_destroy(ledger);
}

static void a_series_that_stops_ends_in_one_gap(void **state) {
    (void)state;
    struct ledger *ledger = ledger_create(8);
    add(ledger, "sdb", true, 1, 1e9);
    add(ledger, "cpu", true, 4, 1);
    ledger_close_overdue(ledger);
    expect(ledger, 2, 9, "", 2);
    add(ledger, "cpu", true, 20, 2);
    ledger_close_overdue(ledger);
    ledger_close_overdue(ledger);
    expect(ledger, 3, 9, "sdb@2=(no longer reporte) ", 4);
    expect(ledger, 4, 9, "", 4);
    ledger_close_overdue(ledger);
    add(ledger, "sdb", true, 21, 100);
    expect(ledger, 4, 9, "sdb@21=100 ", 5);
    ledger_destroy(ledger);
}

static void overflow_is_a_gap_only_if_something_unread_was_lost(void **state) {
    (void)state;
    struct ledger *ledger = ledger_create(2);
    add(ledger, "a", false, 1, 1);
    expect(ledger, 0, 9, "a@1=1 ", 1);
    add(ledger, "a", false, 2, 2);
    add(ledger, "a", false, 3, 3);
    expect(ledger, 1, 9, "a@2=2 a@3=3 ", 3);
    for (int second = 4; second <= 6; second++)
        add(ledger, "a", false, second, second);
    expect(ledger, 3, 9, "a@5=(samples were lost) a@6=6 ", 6);
    expect(ledger, 3, 9, "a@5=(samples were lost) a@6=6 ", 6);
    ledger_destroy(ledger);
}

#define SERIES 5

/* Each series counts up by one, so any other step is a loss that no gap announced. */
static void check_step(void *context, const struct sample *sample) {
    double *last = (double *)context + (sample->series[0] - 'a');
    assert_true(isnan(*last) || isnan(sample->value) || sample->value == *last + 1);
    *last = sample->value;
}

static void a_day_with_a_fitful_reader_hides_no_loss(void **state) {
    (void)state;
    struct ledger *ledger = ledger_create(32);
    double counts[SERIES] = {0}, last[SERIES] = {0};
    uint64_t next = 0;
    unsigned seed = 7;
    for (int64_t second = 1; second <= 86400; second++) {
        for (int i = 0; i < SERIES; i++)
            if (rand_r(&seed) % (i * i + 1) == 0)
                add(ledger, (char[]){(char)('a' + i), '\0'}, true, second, ++counts[i]);
        ledger_close_overdue(ledger);
        if (rand_r(&seed) % 16 == 0)
            next = ledger_read(ledger, next, (size_t)rand_r(&seed) % 40, check_step, last);
    }
    assert_true(next > 86400);
    ledger_destroy(ledger);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lost_reply_can_be_asked_for_again),
        cmocka_unit_test(a_counter_that_falls_gets_a_gap_and_a_new_baseline),
        cmocka_unit_test(a_series_that_stops_ends_in_one_gap),
        cmocka_unit_test(overflow_is_a_gap_only_if_something_unread_was_lost),
        cmocka_unit_test(a_day_with_a_fitful_reader_hides_no_loss),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
