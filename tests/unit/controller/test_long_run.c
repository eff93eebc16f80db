/* The conditions under which a result stands for the long run: ageing, the window, agreement. */
#include "controller/analysis/long_run.h"
#include "tests/unit/check.h"
#include "tests/unit/controller/stated_outcome.h"

#define WRITES COUNTER(USER_WRITTEN_BYTES) = 1
#define UNAGED .ageing = "null"
/* The report of an ageing that ended with the stage `last`; `more` is further members. */
#define AGED(state, last, more)                                 \
    .ageing = "{\"state\": \"" state "\", " more "\"stages\": " \
              "[{\"name\": \"writes\"}, {\"name\": \"" last "\"}]}"
#define CYCLE(operations) AGED("stationary", "workload", "\"cycle_operations\": " #operations ", ")
#define ROUND(seconds) .facts = "{\"settings\": {\"measure\": {\"round\": " #seconds "}}}"

static void a_store_that_writes_must_be_aged(void **state) {
    (void)state;
    expect_valid(WRITES, AGED("stationary", "workload", ""));
    expect_invalid("the store was not aged", WRITES, UNAGED);
    expect_invalid("the store was not aged", WRITES, AGED("none", "workload", ""));
    expect_invalid("the store was not aged", WRITES, AGED("a later word", "workload", ""));
    expect_invalid("the store was not aged", WRITES, UNAGED, .repeats = 2);
    expect_unknown("The workload did not run until", WRITES, AGED("stationary", "writes", ""));
    expect_unknown("The workload did not run until", WRITES,
                   .ageing = "{\"state\": \"stationary\"}");
    expect_unknown("not known whether the workload writes", COUNTER(USER_WRITTEN_BYTES) = NAN,
                   UNAGED);
    expect_valid(COUNTER(USER_WRITTEN_BYTES) = NAN);
    expect_valid(UNAGED);
}

static void caches_must_be_aged_too(void **state) {
    (void)state;
    expect_valid(.cached = true);
    expect_unknown("The workload did not run until", .cached = true, UNAGED);
    expect_invalid("fits in the platform's memory", .cached = true, UNAGED, .data_bytes = 1000);
}

static void the_end_of_ageing_is_explained(void **state) {
    (void)state;
    expect_invalid("to age it. Check", AGED("not stationary", "workload", ""));
    expect_invalid("2 GiB were written to age it; this was still changing: Sorted runs. Check",
                   .ageing = "{\"state\": \"not stationary\", \"written_bytes\": 2147483648, "
                             "\"stages\": [{}, {\"figures\": [{\"label\": \"WOPS\", \"holds\": "
                             "true}, {\"label\": \"Sorted runs\", \"holds\": false}]}]}");
    expect_invalid("longer than measure.max_batch",
                   AGED("not stationary", "workload", "\"cycle_too_long\": true, "));
    expect_noted("grown by a quarter", WRITES, AGED("grown", "workload", ""));
    expect_noted("shows none of its state", WRITES, AGED("unseen", "workload", ""));
}

/* At 1000 WOPS, a batch of 10 s is three quarters of a cycle of 13,333 operations. */
static void a_batch_must_hold_a_cycle(void **state) {
    (void)state;
    expect_valid(WRITES, CYCLE(13000));
    expect_invalid("was 10 s long, but a cycle of flush and compaction took 14 s", WRITES,
                   CYCLE(14000));
    expect_invalid("took 14 s", WRITES, CYCLE(7000), .media = 2);
    expect_invalid("took 14 s", WRITES, CYCLE(14000), .repeats = 2);
    expect_valid(CYCLE(14000), .snia_window = true);
    expect_invalid("too few rounds", CYCLE(14000), .batches = 4);
}

static void longer_rounds_are_explained(void **state) {
    (void)state;
    expect_valid(ROUND(9.6));
    expect_noted("from 9.4 s to 10 s, because shorter ones were not steady.$", ROUND(9.4));
    expect_noted("to hold whole cycles of flush and compaction, which take 5 s.$", ROUND(1),
                 CYCLE(5000));
    expect_noted("not steady", ROUND(1), CYCLE(5000), .repeats = 2);
    expect_valid(.facts = "{}");
}

static void the_window_must_be_steady(void **state) {
    (void)state;
    expect_invalid("No operation finished", .wops = ZERO, .sweep_wops = ZERO);
    expect_invalid("No operation finished", .wops = NAN);
    expect_invalid("Set measure.max_rounds to 5 or more", .batches = 4);
    expect_invalid("drifted through the window: Sorted runs.", .drift = "Sorted runs");
    expect_invalid("The rounds did not reach a steady state", .unsteady = true);
    expect_invalid("The rounds did not reach a steady state", .unsteady = true, .repeats = 2);
}

static void a_result_must_agree_with_its_sweep(void **state) {
    (void)state;
    expect_valid(.sweep_wops = 1140);
    expect_invalid("its own sweep, which gave 1160 WOPS where it gives 1000", .sweep_wops = 1160);
    expect_valid(.wops = 1140);
    expect_invalid("its own sweep, which gave 1000 WOPS where it gives 1160", .wops = 1160);
    expect_valid(.recheck_wops = 1140);
    expect_invalid("first point gave 1000 WOPS, and 1160 after the last", .recheck_wops = 1160);
    expect_valid(.recheck_wops = 880);
    expect_invalid("disagrees with itself", .recheck_wops = 860);
    expect_unknown("--resume", .sweep_wops = 2000, .unconfirmed = true, .interrupted = true);
}

/* Batches that deviate by 2 % have a 95 % margin of 5.55 %. A margin counts for at most 10 %. */
static void noise_excuses_a_little_disagreement(void **state) {
    (void)state;
    expect_valid(.deviation = 20, .sweep_wops = 1203);
    expect_invalid("its own sweep", .deviation = 20, .sweep_wops = 1208);
    expect_valid(.deviation = 150, .sweep_wops = 1240);
    expect_invalid("its own sweep", .deviation = 150, .sweep_wops = 1260);
    expect_invalid("its own sweep", .deviation = NAN, .sweep_wops = 1160);
}

static void check_fields(const struct outcome *outcome, const char *expected) {
    json_auto_t *fields = json_object();
    long_run_put(fields, outcome);
    AUTO_FREE char *text = json_dumps(fields, JSON_COMPACT);
    assert_string_equal(text, expected);
}

static void the_results_give_the_grounds_or_null(void **state) {
    (void)state;
    static const char unknown[] = "{\"ageing\":null,\"batch_s\":null,\"sweep_wops\":null}";
    CLEANUP(stated_run_release) struct stated_run run;
    stated_run_make(&run, &(struct stated){.ageing = "{}", .sweep_wops = 980});
    check_fields(&run.outcome, "{\"ageing\":{},\"batch_s\":10.0,\"sweep_wops\":980.0}");
    check_fields(&(struct outcome){0}, unknown);
    /* An import has rates, but no times. */
    run.outcome.confirmed = false;
    run.stored[0].ageing = NULL;
    run.points[0].work.seconds = 0;
    check_fields(&run.outcome, unknown);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_store_that_writes_must_be_aged),
        cmocka_unit_test(caches_must_be_aged_too),
        cmocka_unit_test(the_end_of_ageing_is_explained),
        cmocka_unit_test(a_batch_must_hold_a_cycle),
        cmocka_unit_test(longer_rounds_are_explained),
        cmocka_unit_test(the_window_must_be_steady),
        cmocka_unit_test(a_result_must_agree_with_its_sweep),
        cmocka_unit_test(noise_excuses_a_little_disagreement),
        cmocka_unit_test(the_results_give_the_grounds_or_null),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
