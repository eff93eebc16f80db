#include <stdio.h>
#include <stdlib.h>

#include "common/memory.h"
#include "kvserver/background/dedup.h"
#include "kvserver/background/scheduler.h"
#include "kvserver/tuning.h"
#include "tests/unit/check.h"

#define CORES 6
#define DRAWS 3000

/* Cores are numbered from 1 here, as in the paper. */
static void observe(struct scheduler *scheduler, const int busy_percent[CORES],
                    const char *active) {
    struct core_use uses[CORES];
    for (int i = 0; i < CORES; i++)
        uses[i] = (struct core_use){strchr(active, '1' + i) ? 20 : 0, busy_percent[i]};
    scheduler_observe(scheduler, uses);
}

/* The choices for requests on `core` must be spread evenly over exactly `group`. */
static void expect_choices(struct scheduler *scheduler, unsigned core, const char *group) {
    double draws[CORES] = {0};
    for (int i = 0; i < DRAWS; i++)
        draws[scheduler_choose(scheduler, core - 1)]++;
    for (int i = 0; i < CORES; i++) {
        double share = strchr(group, '1' + i) ? 1.0 / (double)strlen(group) : 0;
        assert_near(draws[i] / DRAWS, share, share * 0.2);
    }
}

static void bts_follows_figure_4_of_the_paper(void **state) {
    (void)state;
    for (enum policy policy = POLICY_BTS; policy <= POLICY_AUTO; policy++) {
        AUTO_FREE struct scheduler *scheduler = scheduler_new(policy, CORES, 1);
        expect_choices(scheduler, 2, "123456");
        observe(scheduler, (int[]){0, 70, 0, 40, 90, 0}, "245");
        expect_choices(scheduler, 2, "136");
        /* Cores 1 and 6 ran background tasks, which leaves them idle. */
        observe(scheduler, (int[]){30, 60, 50, 0, 80, 30}, "235");
        expect_choices(scheduler, 2, "146");
    }
}

static void with_no_idle_core_bts_takes_the_least_busy(void **state) {
    (void)state;
    AUTO_FREE struct scheduler *scheduler = scheduler_new(POLICY_BTS, CORES, 1);
    observe(scheduler, (int[]){99, 97, 98, 95, 99, 96}, "123456");
    expect_choices(scheduler, 1, "4");
}

static void auto_stops_migrating_while_all_cores_are_busy(void **state) {
    (void)state;
    AUTO_FREE struct scheduler *scheduler = scheduler_new(POLICY_AUTO, CORES, 1);
    observe(scheduler, (int[]){99, 97, 98, 95, 99, 96}, "123456");
    expect_choices(scheduler, 1, "1");
    observe(scheduler, (int[]){90, 50, 90, 30, 90, 90}, "123456");
    expect_choices(scheduler, 1, "4");
    expect_choices(scheduler, 2, "2");
}

static void same_core_never_migrates(void **state) {
    (void)state;
    AUTO_FREE struct scheduler *scheduler = scheduler_new(POLICY_SAME_CORE, CORES, 1);
    observe(scheduler, (int[]){0, 99, 0, 0, 0, 0}, "2");
    expect_choices(scheduler, 2, "2");
}

static void a_full_table_keeps_the_chunks_that_repeat(void **state) {
    (void)state;
    struct dedup *dedup = dedup_new(16, 1024);
    char chunk[17] = "a popular chunk.";
    dedup_add(dedup, (struct slice){chunk, 16});
    dedup_add(dedup, (struct slice){chunk, 16});
    for (int i = 0; i < 1000; i++) {
        char rare[17];
        snprintf(rare, sizeof rare, "%016d", i);
        dedup_add(dedup, (struct slice){rare, 16});
    }
    dedup_add(dedup, (struct slice){chunk, 16});
    double counters[STORE_COUNTERS];
    dedup_read_counters(dedup, counters);
    dedup_free(dedup);
    assert_near(counters[STORE_CHUNKS], 1003, 0);
    assert_near(counters[STORE_DUPLICATE_CHUNKS], 2, 0);
    /* 1 KiB holds five sets of eight. */
    assert_near(counters[STORE_FORGOTTEN_CHUNKS], 1001 - 40, 0);
}

static void engine_options_have_the_papers_defaults(void **state) {
    (void)state;
    struct tuning tuning;
    struct error err;
    assert_ok(
        tuning_parse(" policy = bts ;cores=5, 0-2;\nqueue=1 MiB;", TUNING_HASH, &tuning, &err),
        err);
    assert_int_equal(tuning.policy, POLICY_BTS);
    assert_int_equal(tuning.window_requests, 60);
    assert_int_equal(tuning.chunk_bytes, 128);
    assert_int_equal(tuning.queue_bytes, 1 << 20);
    assert_int_equal(tuning.cores.count, 4);
    assert_memory_equal(tuning.cores.ids, ((uint16_t[]){5, 0, 1, 2}), 4 * sizeof(uint16_t));
}

static void bad_engine_options_are_named(void **state) {
    (void)state;
    static const struct {
        enum tuning_engine engine;
        const char *text, *message;
    } cases[] = {
        {TUNING_HASH, "policy", "as NAME=VALUE"},
        {TUNING_HASH, "policy=fast", "none, same-core, bts or auto, not 'fast'"},
        {TUNING_HASH, "policy=bts,window=9", "put a ';' between"},
        {TUNING_HASH, "window=1;window=2", "given twice"},
        {TUNING_HASH, "window=0", "window: it must be from 1"},
        {TUNING_HASH, "chunk=lots", "the engine option chunk"},
        {TUNING_HASH, "block=1024", "512 or 4096"},
        {TUNING_HASH, "salvage=", "true or false"},
        {TUNING_HASH, "cores=", "no list of cores"},
        {TUNING_HASH, "cores=3-1", "no list of cores"},
        {TUNING_HASH, "cores=0-99999", "no list of cores"},
        {TUNING_HASH, "cores=0-2,1", "core 1 twice"},
        {TUNING_HASH, "background_cores=1", "hash engine has no option"},
        {TUNING_ROCKSDB, "policy=bts", "it has cores, background_cores"},
        {TUNING_ROCKSDB, "cores=0-1;background_cores=1", "core 1 is in both"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct tuning tuning;
        struct error err;
        assert_false(tuning_parse(cases[i].text, cases[i].engine, &tuning, &err));
        assert_contains(err.message, cases[i].message);
        assert_int_equal(err.status, EXIT_BAD_INPUT);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bts_follows_figure_4_of_the_paper),
        cmocka_unit_test(with_no_idle_core_bts_takes_the_least_busy),
        cmocka_unit_test(auto_stops_migrating_while_all_cores_are_busy),
        cmocka_unit_test(same_core_never_migrates),
        cmocka_unit_test(a_full_table_keeps_the_chunks_that_repeat),
        cmocka_unit_test(engine_options_have_the_papers_defaults),
        cmocka_unit_test(bad_engine_options_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
