/* What the workload offers that YCSB's does not. */
#include "tests/unit/check.h"

#include <stdlib.h>
#include <zlib.h>

#include "common/clock.h"
#include "tests/unit/workloads/rig.h"
#include "tests/unit/workloads/support.h"
#include "workloads/core.h"

struct chunks {
    size_t chunk_bytes;
    uint64_t *digests;
    size_t count;
};

static void cut_record(struct chunks *chunks, struct slice record) {
    for (size_t at = 0; at < record.length; at += chunks->chunk_bytes) {
        size_t length = (size_t)fmin((double)chunks->chunk_bytes, (double)(record.length - at));
        const Bytef *bytes = (const Bytef *)record.data + at;
        *ARRAY_PUSH(chunks->digests, chunks->count) =
            crc32(0, bytes, length) << 32 | adler32(1, bytes, length);
    }
}

static void visit_record(void *chunks, struct slice key, struct slice value) {
    (void)key;
    cut_record(chunks, value);
}

static int compare_digests(const void *a, const void *b) {
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

static double stored_duplicate_share(struct rig *rig, size_t chunk_bytes) {
    struct error err;
    struct chunks chunks = {.chunk_bytes = chunk_bytes};
    struct store_session *session = store_session_open(rig->real, &err);
    assert_ok(session, err);
    assert_int_equal(store_scan(session, (struct slice){"", 0}, 2000, visit_record, &chunks),
                     STORE_OK);
    store_session_close(session);
    qsort(chunks.digests, chunks.count, sizeof *chunks.digests, compare_digests);
    size_t repeats = 0;
    for (size_t i = 1; i < chunks.count; i++)
        repeats += chunks.digests[i] == chunks.digests[i - 1];
    free(chunks.digests);
    return (double)repeats / (double)chunks.count;
}

static void the_stored_share_of_duplicate_chunks_is_the_one_asked_for(void **state) {
    struct rig *rig = *state;
    static const struct {
        const char *text;
        size_t chunk_bytes;
        double share;
    } cases[] = {
        {"fieldcount=1\nfieldlength=4082", 128, 0},
        {"fieldcount=1\nfieldlength=4082\nduplicatechunks=0.3", 128, 0.3},
        {"fieldcount=1\nfieldlength=4082\nduplicatechunks=1", 128, 1},
        {"duplicatechunks=0.6", 128, 0.6},
        {"duplicatechunks=0.5\nchunksize=100\ncompressibility=0.5", 100, 0.5},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO_WORKLOAD *workload = make_workload("a", cases[i].text);
        rig_drive(rig, LOAD(.workload = workload, .threads = 2));
        assert_near(stored_duplicate_share(rig, cases[i].chunk_bytes), cases[i].share, 0.02);
        rig_drive(rig, RUN(.workload = workload, .operations = 1000, .seed = 1));
        assert_int_equal(rig->tally.operations, 1000);
        assert_near(stored_duplicate_share(rig, cases[i].chunk_bytes), cases[i].share, 0.02);
    }
}

static void values_compress_by_the_share_asked_for(void **state) {
    (void)state;
    for (int tenths = 0; tenths <= 10; tenths += 2) {
        AUTO_FREE char *text = xasprintf("compressibility=%g", tenths / 10.0);
        AUTO_WORKLOAD *workload = make_workload("mbwu", text);
        AUTO_FREE char *room = xcalloc(record_room_bytes(&workload->record), 1);
        struct slice record =
            record_build(&workload->record, (struct slice){"k", 1}, &(struct random){1}, room);
        Bytef packed[8192];
        uLongf length = sizeof packed;
        assert_int_equal(compress(packed, &length, (const Bytef *)room, record.length), Z_OK);
        assert_near(1 - (double)length / (double)record.length, tenths / 10.0, 0.04);
    }
}

static void a_true_zipfian_follows_the_law_at_any_skew(void **state) {
    (void)state;
    enum { ITEMS = 1000, DRAWS = 200000 };
    static const double exponents[] = {0.2, 0.99, 1, 1.5, 10};
    for (size_t i = 0; i < COUNT_OF(exponents); i++) {
        struct true_zipfian zipfian = true_zipfian_make(ITEMS, exponents[i]);
        struct random random = {i};
        unsigned counts[ITEMS] = {0};
        for (int draw = 0; draw < DRAWS; draw++)
            counts[true_zipfian_draw(&zipfian, &random)]++;
        double zeta = 0, expected = 0, seen = 0;
        for (int rank = 0; rank < ITEMS; rank++)
            zeta += pow(rank + 1, -exponents[i]);
        for (int rank = 0; rank < ITEMS; rank++) {
            expected += pow(rank + 1, -exponents[i]) / zeta;
            seen += (double)counts[rank] / DRAWS;
            assert_near(seen, expected, 0.004); /* Kolmogorov's bound for 1 in 300 */
        }
    }
}

/* The share of the hottest of 1,000 records. `reached` counts those that were drawn at all. */
static double hottest_share(const char *text, unsigned *reached) {
    enum { DRAWS = 200000 };
    AUTO_WORKLOAD *workload = make_workload("c", text);
    struct chooser chooser = chooser_make(&workload->requests, 1000, NULL);
    struct random random = {1};
    unsigned counts[1000] = {0}, most = 0;
    *reached = 0;
    for (int draw = 0; draw < DRAWS; draw++) {
        unsigned count = ++counts[chooser_next(&chooser, &random, 1000)];
        *reached += count == 1;
        most = count > most ? count : most;
    }
    return (double)most / DRAWS;
}

static void the_skew_can_be_set(void **state) {
    (void)state;
    unsigned reached;
    assert_near(hottest_share("requestdistribution=truezipfian", &reached), 0.1294, 0.003);
    assert_int_equal(reached, 1000);
    /* 1 / zeta(2), which the number of items hardly changes. */
    assert_near(hottest_share("zipfianconstant=2", &reached), 0.608, 0.005);
    assert_near(hottest_share("zipfianconstant=2\nrequestdistribution=latest", &reached), 0.608,
                0.005);
    /* One over the sum of 1 / sqrt(k) for 999 items. */
    assert_near(hottest_share("zipfianconstant=0.5\nrequestdistribution=latest", &reached), 0.0162,
                0.002);
}

static void deletes_and_updates_settle_at_their_ratio(void **state) {
    struct rig *rig = *state;
    AUTO_WORKLOAD *workload =
        make_workload("a", SMALL "requestdistribution=uniform\nreadproportion=4\n"
                                 "updateproportion=2\nreadmodifywriteproportion=1\n"
                                 "deleteproportion=1\nscanproportion=0.1\nmaxscanlength=3");
    rig_load(rig, workload);
    rig_drive(rig, RUN(.workload = workload, .operations = 12000, .threads = 2));
    const struct driver_tally *tally =
        rig_drive(rig, RUN(.workload = workload, .operations = 4000, .seed = 1));
    assert_string_equal(rig->fault, "");
    assert_int_equal(tally->operations + tally->absent, 4000);
    assert_near((double)tally->latency[OPERATION_DELETE].count, 4000 / 8.1, 90);
    assert_near((double)rig_read_contents(rig).records, 750, 60);
    assert_near((double)tally->absent, 4000 / 8.1, 110);
}

static void clients_share_a_key_space_without_collisions(void **state) {
    struct rig *rig = *state;
    for (int phase = DRIVER_LOAD; phase <= DRIVER_RUN; phase++) {
        uint64_t written = 0;
        for (int client = 2; client >= 0; client--) {
            AUTO_FREE char *text =
                xasprintf(SMALL "insertproportion=1\nclientcount=3\nclientindex=%d", client);
            AUTO_WORKLOAD *workload = make_workload("d", text);
            rig_drive(rig, (struct driver_config){.workload = workload,
                                                  .phase = phase,
                                                  .threads = 3,
                                                  .operations = 1000,
                                                  .load_share = true});
            assert_string_equal(rig->fault, "");
            written += rig->tally.latency[OPERATION_INSERT].count;
        }
        assert_int_equal(rig_read_contents(rig).records, written + (phase == DRIVER_RUN) * 1000);
        assert_in_range(written, 1000, phase == DRIVER_RUN ? 2000 : 1000);
    }
}

static bool keep_due_time(void *times, unsigned thread, const struct driver_sample *sample) {
    (void)thread;
    assert_true(sample->due_ns <= sample->began_ns);
    buffer_append(times, &sample->due_ns, sizeof sample->due_ns);
    return false;
}

static void arrivals_are_evenly_or_exponentially_spaced(void **state) {
    (void)state;
    enum { GAPS = 20000, MEAN_NS = 1000 };
    for (int poisson = 0; poisson <= 1; poisson++) {
        AUTO_WORKLOAD *workload = make_workload("a", poisson ? "arrivals=poisson" : "");
        CLEANUP(buffer_release) struct buffer times = {0};
        struct error err;
        struct driver *driver = driver_new(
            &RUN(.workload = workload, .threads = 1, .operations = GAPS + 1,
                 .rate = (double)NS_PER_S / MEAN_NS, .hooks = {keep_due_time, &times, NULL, NULL}),
            &err);
        assert_ok(driver, err);
        driver_start(driver, 0);
        rig_await(driver);
        driver_free(driver);
        const int64_t *due_ns = (const int64_t *)times.data;
        double long_gaps = 0;
        for (int i = 0; i < GAPS; i++)
            long_gaps += due_ns[i + 1] - due_ns[i] > 2 * MEAN_NS;
        assert_near((double)(due_ns[GAPS] - due_ns[0]) / GAPS, MEAN_NS, poisson ? 25 : 0.01);
        assert_near(long_gaps / GAPS, poisson ? exp(-2) : 0, 0.01);
    }
}

static bool stall_at_first(char call, struct slice key) {
    static bool stalled;
    (void)key;
    if (call == 'g' && !stalled)
        clock_sleep(200 * NS_PER_MS);
    stalled |= call == 'g';
    return true;
}

static void intended_latency_counts_the_wait_behind_a_stall(void **state) {
    struct rig *rig = *state;
    AUTO_WORKLOAD *workload = make_workload("c", SMALL);
    rig_load(rig, workload);
    assert_int_equal(rig->tally.intended[OPERATION_INSERT].count, 0);
    rig->before = stall_at_first;
    rig_drive(rig, RUN(.workload = workload, .operations = 100, .rate = 1000));
    assert_int_equal(rig->tally.intended[OPERATION_READ].count, 100);
    assert_true(rig->tally.intended[OPERATION_READ].min_ns > 100 * NS_PER_MS);
    assert_true(histogram_percentile(&rig->tally.latency[OPERATION_READ], 50) < 100 * NS_PER_MS);
}

static void settings_that_cannot_hold_together_are_refused(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"clientcount=2\nclientindex=2", "test:2: clientindex: clients count from 0"},
        {"duplicatechunks=0.5\ndataintegrity=true", "test:1: duplicatechunks: dataintegrity"},
        {"compressibility=0\ndataintegrity=true", "test:1: compressibility: dataintegrity"},
        {"duplicatechunks=0.5\nfieldlengthdistribution=uniform", "needs a constant fieldlength"},
        {"duplicatechunks=0.5\ncompressibility=0.9", "raise chunksize"},
        {"compressibility=50", "from 0 to 1; write one such as 0.5"},
        {"zipfianconstant=0", "test:1: zipfianconstant"},
        {"arrivals=random", "write fixed or poisson"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        CLEANUP(buffer_release) struct buffer warnings = {0};
        struct error err = {0};
        assert_null(try_workload("a", cases[i][0], &warnings, &err));
        assert_contains(err.message, cases[i][1]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(the_stored_share_of_duplicate_chunks_is_the_one_asked_for,
                                        rig_setup, rig_teardown),
        cmocka_unit_test(values_compress_by_the_share_asked_for),
        cmocka_unit_test(a_true_zipfian_follows_the_law_at_any_skew),
        cmocka_unit_test(the_skew_can_be_set),
        cmocka_unit_test_setup_teardown(deletes_and_updates_settle_at_their_ratio, rig_setup,
                                        rig_teardown),
        cmocka_unit_test_setup_teardown(clients_share_a_key_space_without_collisions, rig_setup,
                                        rig_teardown),
        cmocka_unit_test(arrivals_are_evenly_or_exponentially_spaced),
        cmocka_unit_test_setup_teardown(intended_latency_counts_the_wait_behind_a_stall, rig_setup,
                                        rig_teardown),
        cmocka_unit_test(settings_that_cannot_hold_together_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
