/* Each case arranges where the blocks are, and sees whether the counters can tell. */
#include <dlfcn.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <linux/magic.h>
#include <math.h>
#include <stdlib.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/memory.h"
#include "kvserver/describe.h"
#include "kvserver/resp.h"
#include "kvserver/rocksdb/probe.h"
#include "tests/unit/check.h"
#include "tests/unit/kvserver/stores.h"

#define RECORDS 2000

struct trial {
    struct store *store;
    struct store_session *session;
    double totals[STORE_COUNTERS];
    double gained[STORE_COUNTERS]; /* between the last two readings */
};

static void take_reading(struct trial *trial) {
    double now[STORE_COUNTERS];
    struct error err;
    assert_ok(store_read_counters(trial->store, now, &err), err);
    for (size_t i = 0; i < STORE_COUNTERS; i++) {
        trial->gained[i] = now[i] - trial->totals[i];
        trial->totals[i] = now[i];
        assert_false(trial->gained[i] < 0 && i < STORE_FIRST_LEVEL &&
                     i != STORE_PROCESS_CPU_WAIT_S);
    }
}

static struct trial load(struct store_config config) {
    struct trial trial = {.store = stores_open(config)};
    trial.session = stores_session(trial.store);
    stores_put_records(trial.session, 0, RECORDS);
    stores_settle(trial.store);
    take_reading(&trial);
    return trial;
}

static void finish(struct trial *trial) {
    store_session_close(trial->session);
    store_close(trial->store);
}

static void need_a_device(const char *dir) {
    struct statfs system;
    if (statfs(dir, &system) == 0 && system.f_type != TMPFS_MAGIC && probe_sees_devices())
        return;
    print_message("needs /var/tmp on a drive, and a kernel with I/O accounting\n");
    skip();
}

static void get_at_random(struct trial *trial, unsigned count) {
    static struct random random = {1};
    for (unsigned i = 0; i < count; i++)
        stores_get_record(trial->session, (unsigned)random_below(&random, RECORDS));
    take_reading(trial);
}

static void expect_shares(const struct trial *trial, double cached, double paged, double within) {
    double asked = trial->gained[STORE_BLOCKS_ASKED];
    assert_near(trial->gained[STORE_BLOCKS_CACHED] / asked, cached, within);
    assert_near(trial->gained[STORE_BLOCKS_PAGED] / asked, paged, within);
}

static void expect_one_block_a_get(const struct trial *trial) {
    assert_near(trial->gained[STORE_BLOCKS_ASKED] / trial->gained[STORE_GETS], 1, 0.1);
}

static void an_unprobed_store_gives_its_gets_and_no_guess_at_the_rest(void **state) {
    struct trial trial = load((struct store_config){.dir = *state, .unprobed = true});
    get_at_random(&trial, 100);
    assert_near(trial.totals[STORE_GETS], 100, 0);
    assert_true(trial.totals[STORE_LIVE_BYTES] > 0);
    for (size_t i = STORE_MEMTABLE_HITS; i <= STORE_SYNC_WAIT_S; i++)
        assert_true(isnan(trial.totals[i]));
    finish(&trial);
}

/* These stand for a RocksDB that numbers its perf levels otherwise, or lacks the higher ones. */
static int level_shift, max_level = INT_MAX;

/* It is weak, since a static RocksDB brings a definition that cannot be replaced. */
__attribute__((weak)) void rocksdb_set_perf_level(int level) {
    static void (*_Atomic real)(int);
    if (!real)
        real = (void (*)(int))dlsym(RTLD_NEXT, "rocksdb_set_perf_level");
    level = level - level_shift > rocksdb_disable ? level - level_shift : rocksdb_disable;
    real(level < max_level ? level : max_level);
}

static void need_a_shared_library(void) {
    if (dlsym(RTLD_NEXT, "rocksdb_set_perf_level"))
        return;
    print_message("needs RocksDB as a shared library\n");
    skip();
}

static int levels_teardown(void **state) {
    level_shift = 0;
    max_level = INT_MAX;
    return scratch_teardown(state);
}

static void the_level_that_starts_the_timers_is_found_wherever_it_is(void **state) {
    need_a_shared_library();
    level_shift = 1;
    struct trial trial = load((struct store_config){.dir = *state, .options = "no_block_cache=1"});
    assert_true(trial.gained[STORE_SYNC_WAIT_S] > 0);
    get_at_random(&trial, 1000);
    assert_near(trial.gained[STORE_MEMTABLE_HITS], 0, 0);
    assert_true(trial.gained[STORE_READ_WAIT_S] > 0);
    finish(&trial);
}

static void counters_and_timers_that_do_not_respond_are_unknown(void **state) {
    need_a_shared_library();
    for (max_level = rocksdb_disable; max_level <= rocksdb_enable_count; max_level++) {
        CLEANUP(buffer_release) struct buffer warnings = {0};
        struct trial trial =
            load((struct store_config){.dir = *state, .warner = stores_warner(&warnings)});
        get_at_random(&trial, 100);
        json_auto_t *description = store_describe(trial.store);
        assert_true(json_is_false(json_object_get(description, "counters")));
        bool counts = max_level == rocksdb_enable_count;
        assert_contains(warnings.data, "the timers of RocksDB");
        assert_int_equal(!strstr(warnings.data, "the block counters of RocksDB"), counts);
        assert_true(counts ? trial.totals[STORE_BLOCKS_ASKED] > 0
                           : isnan(trial.totals[STORE_BLOCKS_ASKED]));
        assert_true(isnan(trial.totals[STORE_MEMTABLE_HITS]));
        assert_true(isnan(trial.totals[STORE_READ_WAIT_S]));
        assert_true(isnan(trial.totals[STORE_STALL_S]));
        assert_near(trial.totals[STORE_GETS], 100, 0);
        finish(&trial);
    }
}

static void blobs_count_as_blocks(void **state) {
    struct trial trial =
        load((struct store_config){.dir = *state, .options = "enable_blob_files=true"});
    get_at_random(&trial, 10000);
    assert_near(trial.gained[STORE_BLOCKS_ASKED] / trial.gained[STORE_GETS], 2, 0.2);
    finish(&trial);
}

static void the_block_cache_left_on_is_seen(void **state) {
    struct trial trial = load((struct store_config){
        .dir = *state,
        .options = "block_cache=64M;filter_policy=bloomfilter:10;cache_index_and_filter_blocks=1"});
    for (unsigned i = 0; i < RECORDS; i++)
        stores_get_record(trial.session, i);
    take_reading(&trial);
    get_at_random(&trial, 20000);
    assert_near(trial.gained[STORE_GETS], 20000, 0);
    assert_near(trial.gained[STORE_MEMTABLE_HITS], 0, 0);
    expect_shares(&trial, 1, 0, 0);
    expect_one_block_a_get(&trial);
    finish(&trial);
}

static void the_page_cache_left_on_is_seen(void **state) {
    struct trial trial = load((struct store_config){.dir = *state, .options = "no_block_cache=1"});
    get_at_random(&trial, 10000);
    expect_shares(&trial, 0, 1, 0.02);
    expect_one_block_a_get(&trial);
    finish(&trial);
}

static void a_block_cache_of_half_the_data_gives_half(void **state) {
    need_a_device(*state);
    struct trial trial = load((struct store_config){
        .dir = *state,
        .options = "use_direct_reads=true;block_cache={capacity=4300K;num_shard_bits=0}"});
    get_at_random(&trial, 3000);
    int64_t end_ns = clock_now_ns() + NS_PER_S; /* for at least 500 probes on any drive */
    struct random random = {2};
    for (unsigned i = 0; i < 2000 || clock_now_ns() < end_ns; i++)
        stores_get_record(trial.session, (unsigned)random_below(&random, RECORDS));
    take_reading(&trial);
    expect_shares(&trial, 0.5, 0, 0.11);
    assert_near(trial.gained[STORE_BLOCKS_PAGED], 0, 0);
    finish(&trial);
}

static void drop_table_from_page_cache(const char *dir) {
    AUTO_FREE char *pattern = xasprintf("%s/*.sst", dir);
    glob_t found;
    assert_int_equal(glob(pattern, 0, NULL, &found), 0);
    AUTO_CLOSE int fd = open(found.gl_pathv[0], O_RDONLY);
    assert_int_equal(posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED), 0);
    globfree(&found);
}

/* Each miss fetches twice its block, so by bytes alone this would look like no caching at all. */
static void a_miss_and_a_hit_in_the_page_cache_give_half(void **state) {
    need_a_device(*state);
    struct trial trial = load((struct store_config){.dir = *state, .options = "no_block_cache=1"});
    unsigned apart = 4 * (unsigned)sysconf(_SC_PAGESIZE) / 4096; /* so that no two share a page */
    int64_t end_ns = clock_now_ns() + NS_PER_S;
    for (int pass = 0; pass < 2 || clock_now_ns() < end_ns; pass++) {
        drop_table_from_page_cache(*state);
        for (unsigned i = 0; i < 2 * RECORDS / apart; i++)
            stores_get_record(trial.session, i * apart % RECORDS);
    }
    take_reading(&trial);
    expect_shares(&trial, 0, 0.5, 0.1);
    finish(&trial);
}

static void alignment_hides_no_hit_within_one_get(void **state) {
    (void)state;
    double block = 4120, miss = block + (double)sysconf(_SC_PAGESIZE) - 24;
    assert_near(probe_paged_reads(2, 2 * block, 0, false), 2, 0);
    assert_near(probe_paged_reads(2, 2 * block, miss, false), 1, 0);
    assert_near(probe_paged_reads(4, 4 * block, 2 * miss, false), 2, 0);
    assert_near(probe_paged_reads(2, 2 * block, 2 * miss, false), 0, 0);
    assert_near(probe_paged_reads(2, 2 * block, 2 * 4608, true), 0, 0);
    assert_near(probe_paged_reads(0, 0, 4096, false), 0, 0);
}

static int memory_setup(void **state) {
    *state = xstrdup("/dev/shm/mbwu-test-XXXXXX");
    return mkdtemp(*state) ? 0 : -1;
}

static void tmpfs_is_all_cache_even_with_caching_off(void **state) {
    struct store_config config = {.dir = *state, .caching_off = true};
    struct error err;
    struct store *store = store_open(&config, &err);
    if (!store) { /* before Linux 6.6 */
        assert_contains(err.message, "O_DIRECT");
        return;
    }
    store_close(store);
    struct trial trial = load(config);
    get_at_random(&trial, 5000);
    expect_shares(&trial, 0, 1, 0.01);
    finish(&trial);
}

static void caching_off_gives_none_under_compaction(void **state) {
    need_a_device(*state);
    struct trial trial = load((struct store_config){
        .dir = *state,
        .caching_off = true,
        .options = "write_buffer_size=512K;block_cache=1G;filter_policy=bloomfilter:10;"
                   "paranoid_file_checks=true;prepopulate_block_cache=kFlushOnly"});
    struct random random = {3};
    for (int i = 0; i < 3000; i++) {
        stores_put_records(trial.session, (unsigned)random_below(&random, RECORDS), 1);
        stores_get_record(trial.session, (unsigned)random_below(&random, RECORDS));
    }
    stores_settle(trial.store);
    take_reading(&trial);
    assert_true(trial.gained[STORE_COMPACTION_READ_BYTES] > RECORDS * RECORD_BYTES);
    expect_shares(&trial, 0, 0, 0);
    assert_near((trial.gained[STORE_BLOCKS_ASKED] + trial.gained[STORE_MEMTABLE_HITS]) / 3000, 1,
                0.15);
    finish(&trial);
}

static void partitioned_metadata_stays_in_memory_and_is_not_counted(void **state) {
    need_a_device(*state);
    struct trial trial = load((struct store_config){
        .dir = *state,
        .caching_off = true,
        .options = "index_type=kTwoLevelIndexSearch;partition_filters=true;"
                   "filter_policy=bloomfilter:10;metadata_block_size=512;paranoid_file_checks=1"});
    AUTO_FREE char *before = file_read_value("/proc/thread-self/io");
    for (unsigned i = 0; i < 2000; i++)
        stores_get_record(trial.session, i * 7 % RECORDS);
    AUTO_FREE char *after = file_read_value("/proc/thread-self/io");
    take_reading(&trial); /* only now, since it reads files of its own */
    assert_near(atof(strstr(after, "syscr:") + 6) - atof(strstr(before, "syscr:") + 6), 2000, 10);
    expect_shares(&trial, 0, 0, 0);
    expect_one_block_a_get(&trial);
    assert_true(trial.gained[STORE_READ_WAIT_S] > 0);
    assert_true(trial.gained[STORE_READ_WAIT_S] < trial.gained[STORE_BUSY_S]);
    finish(&trial);
}

static void ignore(void *context, struct slice key, struct slice value) {
    (void)context, (void)key, (void)value;
}

static void scans_count_the_blocks_that_they_read_ahead(void **state) {
    need_a_device(*state);
    struct trial trial = load((struct store_config){.dir = *state, .caching_off = true});
    for (int i = 0; i < 200; i++)
        assert_int_equal(store_scan(trial.session, slice_of("r"), 50, ignore, NULL), STORE_OK);
    take_reading(&trial);
    assert_near(trial.gained[STORE_BLOCKS_ASKED], 200 * 50, 1000);
    assert_near(trial.gained[STORE_GETS], 0, 0);
    expect_shares(&trial, 0, 0, 0);
    finish(&trial);
}

static void memtable_hits_ask_for_no_blocks(void **state) {
    struct trial trial = load((struct store_config){.dir = *state});
    stores_put_records(trial.session, 0, RECORDS);
    get_at_random(&trial, 5000);
    assert_near(trial.gained[STORE_MEMTABLE_HITS], 5000, 0);
    assert_near(trial.gained[STORE_BLOCKS_ASKED], 0, 0);
    finish(&trial);
}

static void *write_some(void *store) {
    struct store_session *session = stores_session(store);
    stores_put_records(session, 0, 60);
    store_session_close(session);
    return NULL;
}

/* Were only each group's leader counted, the share would be an eighth. */
static void every_stalled_writer_counts(void **state) {
    struct trial trial = {.store = stores_open((struct store_config){
                              .dir = *state,
                              .options = "write_buffer_size=256K;max_write_buffer_number=2;"
                                         "arena_block_size=8K;rate_limiter_bytes_per_sec=2M"})};
    pthread_t writers[8];
    for (size_t i = 0; i < COUNT_OF(writers); i++)
        assert_int_equal(pthread_create(&writers[i], NULL, write_some, trial.store), 0);
    for (size_t i = 0; i < COUNT_OF(writers); i++)
        pthread_join(writers[i], NULL);
    take_reading(&trial);
    assert_near(trial.gained[STORE_STALL_S] / trial.gained[STORE_BUSY_S], 0.7, 0.3);
    finish(&trial);
}

static void queued_writers_share_in_a_synced_log_only(void **state) {
    (void)state;
    for (int synced = 0; synced < 2; synced++) {
        struct tally_board board = {0};
        struct tally tally = {0};
        tally_board_init(&board, synced);
        tally_join(&tally, &board);
        tally_add(&tally, STORE_STALL_S, 1);
        tally_add(&tally, STORE_SYNC_WAIT_S, 2);
        tally_add(&tally, TALLY_WRITE_WORK_S, 1);
        tally_add(&tally, TALLY_WRITE_QUEUE_S, 40);
        tally_leave(&tally);
        double counters[STORE_COUNTERS];
        tally_board_read(&board, counters);
        assert_near(counters[STORE_STALL_S], 11, 0);
        assert_near(counters[STORE_SYNC_WAIT_S], synced ? 22 : 2, 0);
    }
}

static void fast_reads_are_rarely_probed_and_slow_ones_always(void **state) {
    (void)state;
    struct tally_board board = {0};
    struct tally tally = {0};
    tally_board_init(&board, false);
    tally_join(&tally, &board);
    double reads = 0, weights = 0, probes = 0;
    for (; probes * 20 > reads || board.stride < 100 || reads < 5e6; reads++) {
        uint32_t weight = tally_choose(&tally);
        weights += weight;
        probes += weight > 0;
    }
    assert_near(weights / reads, 1, 0.05);
    for (int i = 0; i < 100; i++) {
        clock_sleep(2 * NS_PER_MS);
        uint32_t weight = tally_choose(&tally);
        assert_true(weight == 1 || i < 70);
    }
    tally_leave(&tally);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(an_unprobed_store_gives_its_gets_and_no_guess_at_the_rest,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(the_level_that_starts_the_timers_is_found_wherever_it_is,
                                        scratch_setup, levels_teardown),
        cmocka_unit_test_setup_teardown(counters_and_timers_that_do_not_respond_are_unknown,
                                        scratch_setup, levels_teardown),
        cmocka_unit_test_setup_teardown(blobs_count_as_blocks, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(the_block_cache_left_on_is_seen, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(the_page_cache_left_on_is_seen, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(a_block_cache_of_half_the_data_gives_half, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(a_miss_and_a_hit_in_the_page_cache_give_half, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test(alignment_hides_no_hit_within_one_get),
        cmocka_unit_test_setup_teardown(tmpfs_is_all_cache_even_with_caching_off, memory_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(caching_off_gives_none_under_compaction, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(partitioned_metadata_stays_in_memory_and_is_not_counted,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(scans_count_the_blocks_that_they_read_ahead, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(memtable_hits_ask_for_no_blocks, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(every_stalled_writer_counts, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test(queued_writers_share_in_a_synced_log_only),
        cmocka_unit_test(fast_reads_are_rarely_probed_and_slow_ones_always),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
