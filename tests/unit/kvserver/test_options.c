/* What RocksDB was really given is read back from the OPTIONS file that it writes itself. */
#include <stdlib.h>
#include <unistd.h>

#include "common/memory.h"
#include "tests/unit/check.h"
#include "tests/unit/kvserver/stores.h"

/* As RocksDB 6 wrote them, with options that have since been withdrawn. */
static const char old_file[] = "# a comment\n"
                               "[Version]\n  rocksdb_version=6.1.2\n  options_file_version=1.1\n\n"
                               "[DBOptions]\n  max_background_jobs=7  # seven\r\n"
                               "  base_background_compactions=-1\n  db_log_dir=\n"
                               "  error_if_exists=true\n"
                               "[CFOptions \"default\"]\n  write_buffer_size=1111111\n"
                               "[CFOptions \"usertable\"]\n  write_buffer_size=2222222\n"
                               "  table_factory=BlockBasedTable\n"
                               "  compaction_options_fifo={max_table_files_size=77;}\n"
                               "  compression_per_level=kNoCompression\\:kSnappyCompression\n"
                               "[TableOptions/BlockBasedTable \"usertable\"]\n  block_size=8192\n"
                               "  hash_index_allow_collision=true\n  filter_policy=nullptr\n";

static char *read_back(struct store_config config) {
    store_close(stores_open(config));
    return stores_read_options_file(config.dir);
}

static const char *table_part(const char *text) {
    return strstr(text, "[CFOptions \"usertable\"]");
}

static void defaults_are_fixed(void **state) {
    AUTO_FREE char *text = read_back((struct store_config){.dir = *state});
    assert_contains(text, " max_background_jobs=4\n");
    assert_contains(table_part(text), " write_buffer_size=134217728\n");
    assert_contains(table_part(text), "level=kNoCompression:kNoCompression:kSnappyCompression");
}

static void a_string_sets_options_of_every_kind(void **state) {
    AUTO_FREE char *text = read_back((struct store_config){
        .dir = *state,
        .options = " max_background_jobs = 3;write_buffer_size=2MiB; compression=kNoCompression\n"
                   "block_based_table_factory={block_size=16k;filter_policy=bloomfilter:10:false};"
                   "block_restart_interval=5; table_factory.format_version=4;"
                   "compaction_options_fifo.max_table_files_size=77;"
                   "max_bytes_for_level_multiplier=7.5;"});
    assert_contains(text, " max_background_jobs=3\n");
    const char *expected[] = {" write_buffer_size=2097152\n", " block_size=16384\n",
                              " block_restart_interval=5\n",  " format_version=4\n",
                              "max_table_files_size=77;",     "multiplier=7.5",
                              " filter_policy=bloomfilter"};
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        assert_contains(table_part(text), expected[i]);
    assert_null(strstr(text, "compression_per_level=k"));
}

static void a_file_sets_each_family_and_a_string_goes_over_it(void **state) {
    struct store_config config = {
        .dir = *state, .options_text = old_file, .options = "block_restart_interval=5"};
    free(read_back(config));
    AUTO_FREE char *text = read_back(config);
    assert_contains(text, " max_background_jobs=7\n");
    assert_contains(text, " write_buffer_size=1111111\n");
    assert_contains(table_part(text), " write_buffer_size=2222222\n");
    assert_contains(table_part(text), "level=kNoCompression:kSnappyCompression\n");
    assert_contains(table_part(text), " block_size=8192\n");
    assert_contains(table_part(text), " block_restart_interval=5\n");
}

static void a_table_that_the_file_lacks_takes_the_default_family(void **state) {
    AUTO_FREE char *text =
        read_back((struct store_config){.dir = *state, .table = "t", .options_text = old_file});
    assert_contains(strstr(text, "[CFOptions \"t\"]"), " write_buffer_size=1111111\n");
}

static void the_file_that_rocksdb_writes_is_read_again(void **state) {
    AUTO_FREE char *first = read_back(
        (struct store_config){.dir = *state, .options = "filter_policy=bloomfilter:12:false"});
    AUTO_FREE char *second = read_back((struct store_config){.dir = *state, .options_text = first});
    assert_string_equal(second, first);
}

static void paths_are_overridden_with_a_warning(void **state) {
    AUTO_FREE char *dir = xasprintf("%s/db", (char *)*state);
    AUTO_FREE char *other = xasprintf("%s/other", (char *)*state);
    AUTO_FREE char *file = xasprintf("[DBOptions]\nwal_dir=%s\ndb_log_dir=\n", other);
    AUTO_FREE char *options = xasprintf("db_log_dir={%s};db_paths=%s;env=MockEnv", other, other);
    CLEANUP(buffer_release) struct buffer warnings = {0};
    free(read_back((struct store_config){.dir = dir,
                                         .options_text = file,
                                         .options_name = "FILE",
                                         .options = options,
                                         .warner = stores_warner(&warnings)}));
    assert_contains(warnings.data, "FILE:2: wal_dir=");
    assert_contains(warnings.data, "RocksDB options: db_log_dir=");
    assert_null(strstr(warnings.data, "FILE:3"));
    assert_int_not_equal(access(other, F_OK), 0);
}

static void caching_off_keeps_the_other_table_options(void **state) {
    AUTO_FREE char *text = read_back((struct store_config){
        .dir = *state,
        .caching_off = true,
        .options = "block_size=8192;filter_policy=bloomfilter:10;block_cache=1G;"
                   "cache_index_and_filter_blocks=true;allow_mmap_reads=true;max_open_files=50"});
    assert_contains(text, " use_direct_reads=true\n");
    assert_contains(text, " use_direct_io_for_flush_and_compaction=true\n");
    assert_contains(text, " max_open_files=-1\n");
    assert_contains(table_part(text), " no_block_cache=true\n");
    assert_contains(table_part(text), " cache_index_and_filter_blocks=false\n");
    assert_contains(table_part(text), " block_size=8192\n");
    assert_contains(table_part(text), " filter_policy=bloomfilter");
}

static void bad_options_are_input_errors(void **state) {
    (void)state;
    static const struct {
        const char *file, *string, *message;
    } cases[] = {
        {NULL, "write_bufer_size=1", "has no option 'write_bufer_size'"},
        {NULL, "block_based_table_factory={blok_size=1}", "has no option 'blok_size'"},
        {NULL, "a=1;compression_opts={levl=1;strategy=0};compression_opts.b=2;c={d=1}",
         "has no option 'a', 'compression_opts.levl', 'compression_opts.b', 'c'"},
        {NULL, "checksum=kNonsense", "checksum: RocksDB refuses"},
        {NULL, "block_cache={capacity=1.5G}", "block_cache: capacity=1.5G: RocksDB would misread"},
        {NULL, "compression_opts={max_dict_bytes=1e6}", "would misread"},
        {NULL, "write_buffer_size=big", "write_buffer_size: RocksDB refuses the value 'big'"},
        {NULL, "write_buffer_size=", "write_buffer_size: RocksDB refuses"},
        {NULL, "compression=zip", "compression: RocksDB refuses"},
        {NULL, "use_fsync=yes", "use_fsync: RocksDB refuses"},
        {NULL, "write_buffer_size=1.5G", "would misread"},
        {NULL, "write_buffer_size=1e6", "would misread"},
        {NULL, "write_buffer_size=64 MB", "would misread"},
        {NULL, "block_cache=1.5G", "would misread"},
        {NULL, "block_size=4096,use_fsync=true", "would misread"},
        {NULL, "max_bytes_for_level_multiplier=7,5", "would misread"},
        {NULL, "filter_policy=bloom:10", "no such filter"},
        {NULL, "table_factory=PlainTable", "use BlockBasedTable"},
        {NULL, "comparator=rocksdb.ReverseBytewiseComparator", "byte order"},
        {NULL, "block_cache_compressed=1M", "cannot be counted"},
        {NULL, "use_fsync", "'use_fsync' has no value"},
        {NULL, "block_based_table_factory={block_size=1", "do not pair up"},
        {NULL, "allow_mmap_reads=true;use_direct_reads=true", "refuses these options"},
        {"", NULL, "FILE is empty"},
        {"use_fsync=true\n", NULL, "FILE:1: 'use_fsync=true' is outside any section"},
        {"\n[DbOptions]\n", NULL, "FILE:2: unknown section"},
        {"[CFOptions \"]\n", NULL, "FILE:1: unknown section"},
        {"[DBOptions]\n\nuse_fsync=maybe\n", NULL, "FILE:3: use_fsync: RocksDB refuses"},
        {"[CFOptions \"default\"]\ncompression_opts={nonsense=1;level=x}\n", NULL,
         "FILE:2: compression_opts: RocksDB refuses the value 'level=x;'"},
        {"[CFOptions \"default\"]\nformat_version=99\n", NULL, "refuses these options"},
        {"[DBOptions]\ndb_host_id=a};use_fsync={true\n", NULL, "FILE:2: db_host_id: the braces"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct store_config config = {
            .options_text = cases[i].file, .options_name = "FILE", .options = cases[i].string};
        struct error err = {0};
        if (store_check_config(&config, &err))
            fail_msg("accepted %s", cases[i].string ? cases[i].string : cases[i].file);
        assert_contains(err.message, cases[i].message);
        assert_int_equal(err.status, EXIT_BAD_INPUT);
    }
}

static void a_check_touches_nothing(void **state) {
    AUTO_FREE char *dir = xasprintf("%s/db", (char *)*state);
    struct store_config config = {
        .dir = dir, .options_text = old_file, .caching_off = true, .must_exist = true};
    struct error err;
    assert_ok(store_check_config(&config, &err), err);
    assert_int_not_equal(access(dir, F_OK), 0);
    config = (struct store_config){.options = "allow_mmap_reads=true"};
    assert_ok(store_check_config(&config, &err), err);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(defaults_are_fixed, scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_string_sets_options_of_every_kind, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(a_file_sets_each_family_and_a_string_goes_over_it,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_table_that_the_file_lacks_takes_the_default_family,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(the_file_that_rocksdb_writes_is_read_again, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(paths_are_overridden_with_a_warning, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(caching_off_keeps_the_other_table_options, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test(bad_options_are_input_errors),
        cmocka_unit_test_setup_teardown(a_check_touches_nothing, scratch_setup, scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
