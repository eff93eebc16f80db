/* Every option that is asked for is either in force or named. */
#include <stdlib.h>

#include "common/memory.h"
#include "kvserver/describe.h"
#include "tests/unit/check.h"
#include "tests/unit/kvserver/stores.h"

#define TABLE_SECTION "[TableOptions/BlockBasedTable \"default\"]\n"

static const char *text_at(const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "(none)";
}

/* A check must give the same warnings as the store that it stands for. */
static json_t *describe(struct store_config config, struct buffer *warnings) {
    CLEANUP(buffer_release) struct buffer of_check = {0};
    struct error err;
    config.options_name = "FILE";
    config.warner = stores_warner(&of_check);
    assert_ok(store_check_config(&config, &err), err);
    config.warner = stores_warner(warnings);
    struct store *store = stores_open(config);
    json_t *description = store_describe(store);
    store_close(store);
    assert_string_equal(buffer_text(&of_check), buffer_text(warnings));
    return description;
}

/* "option:cause " for each that is not in force. */
static char *list_unmet(const json_t *description) {
    struct buffer text = {0};
    const json_t *list = json_object_get(description, "not_in_force");
    for (size_t i = 0; i < json_array_size(list); i++)
        buffer_printf(&text, "%s:%s ", text_at(json_array_get(list, i), "option"),
                      text_at(json_array_get(list, i), "cause"));
    return buffer_take(&text);
}

static void options_that_are_not_in_force_are_named(void **state) {
    static const struct {
        const char *file, *string, *unmet, *warning;
    } cases[] = {
        {TABLE_SECTION "filter_policy=bloomfilter\n", NULL, "filter_policy:ignored ",
         "FILE:2: filter_policy=bloomfilter is not in force"},
        {TABLE_SECTION "filter_policy=rocksdb.BuiltinBloomFilter\n", NULL, "filter_policy:ignored ",
         "builds no filters"},
        {TABLE_SECTION "filter_policy=bloomfilter:10\n", "filter_policy=bloomfilter:ten",
         "filter_policy:ignored ", "uses none"},
        {NULL, "memtable_factory=vectr", "memtable_factory:ignored ", "uses SkipListFactory"},
        {NULL, "memtable_factory={id=vectr}", "memtable_factory:ignored ", "does not know"},
        {NULL, "prefix_extractor=fixd:8", "prefix_extractor:ignored ", "uses none"},
        {NULL, "merge_operator=nonsense", "merge_operator:ignored ", "uses none"},
        {"[CFOptions \"default\"]\ncompression_per_level=kNoCompression:kNoCompression\n",
         "compression=kSnappyCompression", "compression:overridden ",
         "while compression_per_level"},
        {NULL, "write_buffer_size=1K", "write_buffer_size:changed ", "changed it to 65536"},
        {NULL, "block_cache=1G;no_block_cache=true", "block_cache.capacity:overridden ",
         "while no_block_cache is true"},
        {NULL, "max_background_jobs=8;max_background_flushes=1", "max_background_jobs:overridden ",
         "while max_background_flushes is 1"},
        {NULL, "min_blob_size=100", "min_blob_size:overridden ", "enable_blob_files is false"},
        {NULL, "max_mem_compaction_level=2", "max_mem_compaction_level:unreported ", "no longer"},
        {"[CFOptions \"usertabel\"]\nnum_levels=3\nbloom_locality=1\n", NULL,
         "[CFOptions \"usertabel\"]:other_table ", "another table"},
        {"[DBOptions]\nwal_dir=/nonexistent\n", NULL, "wal_dir:path ", "FILE:2: wal_dir="},
        {"[DBOptions]\ninfo_log_level=INFO_LEVEL\nerror_if_exists=true\n", NULL,
         "error_if_exists:managed info_log_level:managed ", ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO_FREE char *dir = xasprintf("%s/%zu", (char *)*state, i);
        CLEANUP(buffer_release) struct buffer warnings = {0};
        struct store_config config = {
            .dir = dir, .options_text = cases[i].file, .options = cases[i].string};
        json_auto_t *description = describe(config, &warnings);
        AUTO_FREE char *unmet = list_unmet(description);
        AUTO_FREE char *whole = json_dumps(description, 0);
        assert_string_equal(unmet, cases[i].unmet);
        assert_contains(buffer_text(&warnings), cases[i].warning);
        assert_null(strchr(whole, '/'));
    }
}

static void other_spellings_of_a_value_are_in_force(void **state) {
    static const struct {
        const char *string, *option, *value;
    } cases[] = {
        {"write_buffer_size=2MiB", "write_buffer_size", "2097152"},
        {"write_buffer_size=1;write_buffer_size=1M", "write_buffer_size", "1048576"},
        {"use_fsync=1", "use_fsync", "true"},
        {"max_bytes_for_level_multiplier=7.5", "max_bytes_for_level_multiplier", "7.500000"},
        {"filter_policy=bloomfilter:10", "filter_policy", "bloomfilter:10:false"},
        {"filter_policy=", "filter_policy", "nullptr"},
        {"prefix_extractor=fixed:8", "prefix_extractor", "rocksdb.FixedPrefix.8"},
        {"memtable_factory=skip_list", "memtable_factory", "SkipListFactory"},
        {"memtable_factory=prefix_hash;prefix_extractor=fixed:8;allow_concurrent_memtable_write=0",
         "memtable_factory", "HashSkipListRepFactory"},
        {"block_cache=64M", "block_cache.capacity", "67108864"},
        {"block_cache={capacity=1536M;num_shard_bits=4}", "block_cache.capacity", "1610612736"},
        {"compression_opts=-14:3:0", "compression_opts.level", "3"},
        {"compression_opts={level=3};compression_opts.level=4", "compression_opts.level", "4"},
        {"rate_limiter_bytes_per_sec=2M", "rate_limiter_bytes_per_sec", "2M"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO_FREE char *dir = xasprintf("%s/%zu", (char *)*state, i);
        CLEANUP(buffer_release) struct buffer warnings = {0};
        json_auto_t *description =
            describe((struct store_config){.dir = dir, .options = cases[i].string}, &warnings);
        assert_string_equal(buffer_text(&warnings), "");
        assert_string_equal(text_at(json_object_get(description, "options"), cases[i].option),
                            cases[i].value);
    }
}

static void what_a_newer_release_wrote_is_skipped_and_listed_at_once(void **state) {
    static const char file[] = "[Version]\nrocksdb_version=99.0.0\n"
                               "[DBOptions]\nnew_flag=true\nmax_background_jobs=7\n"
                               "[CFOptions \"default\"]\nnew_list={a=1;b=2;}\n"
                               "compression_opts={new_field=false;level=3;}\n" TABLE_SECTION
                               "new_table_flag=kNew\nformat_version=99\n"
                               "metadata_cache_options={new_pinning=kAll}\n";
    CLEANUP(buffer_release) struct buffer warnings = {0};
    json_auto_t *description =
        describe((struct store_config){.dir = *state, .options_text = file}, &warnings);
    assert_contains(warnings.data, "5 settings are not in force");
    assert_contains(warnings.data, ": new_flag, new_list, compression_opts.new_field, "
                                   "new_table_flag, metadata_cache_options.new_pinning\n");
    assert_contains(warnings.data, "FILE:11: format_version=99 is not in force");
    const json_t *options = json_object_get(description, "options");
    assert_string_equal(text_at(options, "max_background_jobs"), "7");
    assert_string_equal(text_at(options, "compression_opts.level"), "3");
}

static void a_file_that_this_release_wrote_draws_no_warning(void **state) {
    AUTO_FREE char *dir = xasprintf("%s/first", (char *)*state);
    store_close(stores_open((struct store_config){.dir = dir, .options_text = "[DBOptions]"}));
    AUTO_FREE char *text = stores_read_options_file(dir);
    CLEANUP(buffer_release) struct buffer warnings = {0};
    json_decref(describe((struct store_config){.dir = *state, .options_text = text}, &warnings));
    assert_string_equal(buffer_text(&warnings), "");
}

static void what_caching_off_replaces_is_named(void **state) {
    CLEANUP(buffer_release) struct buffer warnings = {0};
    json_auto_t *description =
        describe((struct store_config){.dir = *state,
                                       .caching_off = true,
                                       .options = "block_cache=1G;max_open_files=50;block_size=8K"},
                 &warnings);
    AUTO_FREE char *unmet = list_unmet(description);
    assert_string_equal(unmet, "max_open_files:caching_off block_cache.capacity:caching_off ");
    const json_t *options = json_object_get(description, "options");
    assert_string_equal(text_at(options, "block_cache.capacity"), "0");
    assert_string_equal(text_at(options, "use_direct_reads"), "true");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(options_that_are_not_in_force_are_named, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(other_spellings_of_a_value_are_in_force, scratch_setup,
                                        scratch_teardown),
        cmocka_unit_test_setup_teardown(what_a_newer_release_wrote_is_skipped_and_listed_at_once,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(a_file_that_this_release_wrote_draws_no_warning,
                                        scratch_setup, scratch_teardown),
        cmocka_unit_test_setup_teardown(what_caching_off_replaces_is_named, scratch_setup,
                                        scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
