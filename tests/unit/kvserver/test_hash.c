/* The hash engine in this process. tests/e2e/test_hash.py kills it, and damages its file. */
#include <pthread.h>
#include <stdio.h>

#include "common/memory.h"
#include "common/random.h"
#include "kvserver/resp.h"
#include "tests/unit/check.h"
#include "tests/unit/kvserver/stores.h"

#define RACERS 4
#define RACE_STEPS 1500
#define RACE_KEYS 3
#define RACE_WORDS 1500

static struct store *open_hash(void **state, const char *options) {
    return stores_open(
        (struct store_config){.engine = "hash", .dir = *state, .engine_options = options});
}

static double counter(struct store *store, enum store_counter which) {
    double counters[STORE_COUNTERS];
    struct error err;
    assert_ok(store_read_counters(store, counters, &err), err);
    return counters[which];
}

static void the_hash_engine_keeps_the_contract(void **state) {
    struct store *store = open_hash(state, NULL);
    stores_check_basics(store);
    struct store_session *session = stores_session(store);
    assert_int_equal(store_scan(session, slice_of(""), 1, NULL, NULL), STORE_FAILED);
    assert_contains(store_session_error(session), "cannot scan");
    static const char long_key[(64 << 10) + 1];
    assert_int_equal(store_put(session, (struct slice){long_key, sizeof long_key}, slice_of("")),
                     STORE_FAILED);
    assert_contains(store_session_error(session), "keys up to 64 KiB");
    store_session_close(session);
    store_close(store);
}

static void hash_counters_are_exact_and_absent_work_is_unknown(void **state) {
    struct store *store = open_hash(state, NULL);
    struct store_session *session = stores_session(store);
    stores_put_records(session, 0, 20);
    stores_put_records(session, 0, 5);
    for (unsigned i = 0; i < 7; i++)
        stores_get_record(session, i);
    struct slice value;
    assert_int_equal(store_get(session, slice_of("absent"), &value), STORE_NOT_FOUND);
    assert_near(counter(store, STORE_GETS), 8, 0);
    assert_near(counter(store, STORE_BLOCKS_ASKED), 7, 0);
    assert_near(counter(store, STORE_LIVE_BYTES), 20 * 8192, 0);
    assert_true(counter(store, STORE_BUSY_S) >=
                counter(store, STORE_READ_WAIT_S) + counter(store, STORE_SYNC_WAIT_S));
    assert_true(isnan(counter(store, STORE_CHUNKS)) && isnan(counter(store, STORE_EVENT_LOOPS)));
    store_session_close(session);
    store_close(store);
}

static void threads_leave_deduplication_to_the_loops(void **state) {
    struct store *store = open_hash(state, "policy=bts;window=5;table=1MiB");
    struct store_session *session = stores_session(store);
    stores_put_records(session, 0, 30);
    stores_put_records(session, 0, 10);
    stores_settle(store);
    assert_near(counter(store, STORE_BACKLOG_TASKS), 0, 0);
    assert_near(counter(store, STORE_BACKGROUND_TASKS), 40, 0);
    assert_near(counter(store, STORE_CHUNKS), 40 * 32, 0);
    assert_near(counter(store, STORE_DUPLICATE_CHUNKS), 10 * 32, 0);
    store_session_close(session);
    store_close(store);
}

/* More than the store could hold if their tombstones stayed. */
static void deleted_keys_stay_deleted_after_their_tombstones_are_swept(void **state) {
    static const char options[] = "size=4MiB";
    struct store *store = open_hash(state, options);
    struct store_session *session = stores_session(store);
    stores_put_records(session, 0, 250);
    char key[16];
    for (int i = 0; i < 1000; i++) {
        snprintf(key, sizeof key, "%d", i);
        for (int version = 0; version <= i % 3; version++)
            assert_int_equal(store_put(session, slice_of(key), slice_of("v")), STORE_OK);
        assert_int_equal(store_delete(session, slice_of(key)), STORE_OK);
    }
    store_session_close(session);
    store_close(store);
    session = stores_session(store = open_hash(state, options));
    assert_near(counter(store, STORE_LIVE_BYTES), 250 * 8192, 0);
    for (unsigned i = 0; i < 250; i++)
        stores_get_record(session, i);
    store_session_close(session);
    store_close(store);
}

struct racer {
    pthread_t thread;
    struct store_session *session;
    struct random random;
    unsigned faults;
};

/* Every word of a value is the same, and tells the value's key and length. */
static bool is_whole(struct slice value, uint64_t key) {
    uint64_t word;
    memcpy(&word, value.data, sizeof word);
    return word % RACE_KEYS == key && value.length == (word % RACE_WORDS + 1) * sizeof word &&
           memcmp(value.data, value.data + sizeof word, value.length - sizeof word) == 0;
}

static void *race(void *argument) {
    struct racer *racer = argument;
    uint64_t words[RACE_WORDS];
    for (int step = 0; step < RACE_STEPS; step++) {
        uint64_t word = random_next(&racer->random), number = word % RACE_KEYS;
        struct slice key = {(const char *)&number, sizeof number};
        struct slice value = {(const char *)words, (word % RACE_WORDS + 1) * sizeof word};
        for (size_t i = 0; i < RACE_WORDS; i++)
            words[i] = word;
        uint64_t choice = random_below(&racer->random, 10);
        enum store_status status = choice < 4   ? store_put(racer->session, key, value)
                                   : choice < 5 ? store_delete(racer->session, key)
                                                : store_get(racer->session, key, &value);
        racer->faults += status == STORE_FAILED || (status == STORE_OK && !is_whole(value, number));
    }
    return NULL;
}

/* The store is nearly full, so freed blocks are reused at once, under the readers. Reopening checks
 * that the medium and the index agreed on who won. */
static void racing_threads_never_see_a_mixed_value(void **state) {
    static const char options[] = "size=4MiB";
    struct store *store = open_hash(state, options);
    struct store_session *session = stores_session(store);
    stores_put_records(session, 0, 345);
    store_session_close(session);
    struct racer racers[RACERS];
    for (int i = 0; i < RACERS; i++) {
        racers[i] = (struct racer){.session = stores_session(store), .random = {(uint64_t)i}};
        assert_int_equal(pthread_create(&racers[i].thread, NULL, race, &racers[i]), 0);
    }
    for (int i = 0; i < RACERS; i++) {
        pthread_join(racers[i].thread, NULL);
        assert_string_equal(store_session_error(racers[i].session), "");
        assert_int_equal(racers[i].faults, 0);
        store_session_close(racers[i].session);
    }
    store_close(store);
    store_close(open_hash(state, options));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(the_hash_engine_keeps_the_contract, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(hash_counters_are_exact_and_absent_work_is_unknown,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(threads_leave_deduplication_to_the_loops, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(deleted_keys_stay_deleted_after_their_tombstones_are_swept,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(racing_threads_never_see_a_mixed_value, scratch_setup,
                                        scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
