/* Options are laid down in this order, later over earlier: our defaults or the OPTIONS file; the
 * option string; what caching off needs. They go to RocksDB one at a time, never as the user's
 * whole text, so nothing reaches it that `vet` has not seen. */
#include "kvserver/rocksdb/options.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "kvserver/rocksdb/settings.h"

#define DIGITS "0123456789"

/* YCSB's level-style preset, but with a fixed number of threads where YCSB counts the CPUs. */
static const char defaults[] =
    "max_background_jobs=4; write_buffer_size=128M; min_write_buffer_number_to_merge=2;"
    "max_write_buffer_number=6; level0_file_num_compaction_trigger=2; target_file_size_base=64M;"
    "max_bytes_for_level_base=512M";
/* This would silently win over a user's `compression`, so it is left out when there is one. */
static const char default_compression[] =
    "compression_per_level=kNoCompression:kNoCompression:kSnappyCompression:kSnappyCompression:"
    "kSnappyCompression:kSnappyCompression:kSnappyCompression";

/* Debian's RocksDB has its assertions on, and one ends the process when a line cannot be added to
 * LOG: just when a full drive is to be reported. Every OPTIONS file names a level, so only the
 * option string can ask for more than the header. */
static const char quiet_log[] = "info_log_level=HEADER_LEVEL";

static const char caching_off[] =
    "use_direct_reads=true; use_direct_io_for_flush_and_compaction=true; allow_mmap_reads=false;"
    "allow_mmap_writes=false; max_open_files=-1; prepopulate_blob_cache=kDisable;"
    "block_based_table_factory={cache_index_and_filter_blocks=false;"
    "pin_l0_filter_and_index_blocks_in_cache=false; prepopulate_block_cache=kDisable}";
static const char no_block_cache[] = "block_based_table_factory={no_block_cache=true}";
/* Index and filter partitions can live only in a block cache. One of a single byte keeps what is
 * pinned and nothing else. */
static const char pinned_only_cache[] =
    "block_based_table_factory={no_block_cache=false;"
    "block_cache={capacity=1;strict_capacity_limit=false};"
    "metadata_cache_options={top_level_index_pinning=kAll;partition_pinning=kAll}}";

static bool is_one_of(const char *word, const char *const *words) {
    while (*words && !string_equal(word, *words))
        words++;
    return *words;
}

#define ONE_OF(word, ...) is_one_of(word, (const char *const[]){__VA_ARGS__, NULL})

/* Applies key=value. Returns RocksDB's complaint for the caller to free, or NULL. */
static char *try_option(rocksdb_options_t *options, const char *key, const char *value,
                        bool for_table) {
    /* RocksDB 11 refuses braces round a plain value, and every release needs them round a list. */
    AUTO_FREE char *pair = xasprintf(strpbrk(value, "=;{") ? "%s={%s};" : "%s=%s;", key, value);
    AUTO_FREE char *text = xasprintf(for_table ? "block_based_table_factory={%s}" : "%s", pair);
    rocksdb_options_t *base = rocksdb_options_create_copy(options);
    char *complaint = NULL;
    rocksdb_get_options_from_string(base, text, options, &complaint);
    rocksdb_options_destroy(base);
    return complaint;
}

static bool means_unknown(const char *complaint) {
    return complaint && (strstr(complaint, "Could not find option") ||
                         strstr(complaint, "Unrecognized option") ||
                         strstr(complaint, "Extra option not recognized"));
}

/* As try_option, but a table option need not say that it is one. */
static char *try_anywhere(rocksdb_options_t *options, const struct setting *setting,
                          const char *value) {
    char *complaint = try_option(options, setting->key, value, setting->for_table);
    if (setting->for_table || !means_unknown(complaint))
        return complaint;
    free(complaint);
    return try_option(options, setting->key, value, true);
}

static bool accepts(const struct setting *setting, const char *value) {
    rocksdb_options_t *scratch = rocksdb_options_create();
    AUTO_FREE char *complaint = try_anywhere(scratch, setting, value);
    rocksdb_options_destroy(scratch);
    return !complaint;
}

/* RocksDB reads a number as far as it can and drops the rest: 1.5G is 1, and so is 1,000. */
static bool would_be_misread(const struct setting *setting) {
    const char *value = setting->value, *rest = value + strspn(value, DIGITS);
    if (rest == value || !*rest || *rest == ':' || accepts(setting, "text"))
        return false;
    if (accepts(setting, ".5")) {
        char *end;
        return strtod(value, &end) < 0 || *end;
    }
    return !strchr("KMGT", toupper((unsigned char)*rest)) ||
           (rest[1] && strcasecmp(rest + 1, "B") != 0 && strcasecmp(rest + 1, "iB") != 0);
}

/* RocksDB takes a filter that it does not know for no filter. */
static bool names_a_filter(const char *value) {
    return !*value || string_equal(value, "nullptr") || strcasestr(value, "bloomfilter") ||
           strcasestr(value, "ribbonfilter");
}

static const char *find_objection(const struct setting *setting) {
    const char *key = setting->key, *value = setting->value;
    if (string_equal(key, "plain_table_factory") ||
        (string_equal(key, "table_factory") && !string_equal(value, "BlockBasedTable")))
        return "cache use can be measured only in block-based tables; use BlockBasedTable";
    if (string_equal(key, "block_cache_compressed"))
        return "hits in this cache cannot be counted; use block_cache alone";
    if (string_equal(key, "comparator") && !string_equal(value, "leveldb.BytewiseComparator"))
        return "scans go in byte order; use leveldb.BytewiseComparator";
    if (string_equal(key, "filter_policy") && !names_a_filter(value))
        return "there is no such filter; write one such as bloomfilter:10 or ribbonfilter:10";
    if (would_be_misread(setting))
        return "RocksDB would misread this; write a plain number, a whole one with K, M, G or T "
               "for a size, and ';' between options";
    return NULL;
}

/* Clears the key of a setting that is not to be applied. */
static bool vet(struct setting *setting, const struct warner *warner, struct error *err) {
    const char *key = setting->key, *value = setting->value, *objection = find_objection(setting);
    if (ONE_OF(key, "wal_dir", "db_log_dir", "db_paths", "cf_paths", "env") ||
        string_starts_with(key, "env.")) {
        if (*value)
            warner_warn(warner, "%s: %s=%s is ignored: all of a store's files stay in its folder",
                        setting->origin, key, value);
        setting->key = NULL;
        return true;
    }
    if (objection)
        return error_input(err, "%s: %s=%.80s: %s", setting->origin, key, value, objection);
    if (string_equal(key, "filter_policy") && string_equal(value, "rocksdb.BuiltinBloomFilter"))
        warner_warn(warner,
                    "%s: %s=%s gives no bits per key, so RocksDB builds no filters; write one "
                    "such as bloomfilter:10",
                    setting->origin, key, value);
    if (ONE_OF(key, "table_factory", "create_if_missing", "create_missing_column_families",
               "error_if_exists"))
        setting->key = NULL;
    return true;
}

static bool is_for(const struct setting *setting, const char *family) {
    return setting->key && (!setting->family || string_equal(setting->family, family));
}

static bool apply(rocksdb_options_t *options, const struct settings *settings, const char *family,
                  struct error *err) {
    for (size_t i = 0; i < settings->count; i++) {
        const struct setting *setting = &settings->items[i];
        if (!is_for(setting, family))
            continue;
        AUTO_FREE char *complaint = try_anywhere(options, setting, setting->value);
        if (means_unknown(complaint) && !strchr(setting->value, '='))
            return error_input(err, "%s: RocksDB %s has no option '%s'; correct or remove it",
                               setting->origin, store_rocksdb_version(), setting->key);
        if (complaint)
            return error_input(err, "%s: %s: RocksDB refuses the value '%.80s'; correct it (%s)",
                               setting->origin, setting->key, setting->value, complaint);
    }
    /* RocksDB acts on no_block_cache only when it copies the table options, as it does before it
     * sets any one of them. Set last, it would read as true and the cache would go on working. */
    free(try_option(options, "block_based_table_factory", "", false));
    return true;
}

static const char *last_value(const struct settings *settings, const char *family,
                              const char *key) {
    for (size_t i = settings->count; i--;)
        if (is_for(&settings->items[i], family) && string_equal(settings->items[i].key, key))
            return settings->items[i].value;
    return "";
}

/* As in YCSB, a table that the file does not name takes the default column family's options. */
static const char *choose_family(const struct settings *settings, const char *table) {
    for (size_t i = 0; i < settings->count; i++)
        if (string_equal(settings->items[i].family, table))
            return table;
    return ROCKS_DEFAULT_FAMILY;
}

static bool read_settings(const struct store_config *config, struct settings *settings,
                          struct error *err) {
    const char *name = config->options_name ? config->options_name : "the OPTIONS file";
    if (config->options_text ? !settings_add_file(settings, config->options_text, name, err)
                             : !settings_add_string(settings, defaults, "defaults", err))
        return false;
    if (!settings_add_string(settings, quiet_log, "defaults", err))
        return false;
    if (config->options && !settings_add_string(settings, config->options, "RocksDB options", err))
        return false;
    for (size_t i = 0; i < settings->count; i++)
        if (!vet(&settings->items[i], &config->warner, err))
            return false;
    if (config->options_text || *last_value(settings, NULL, "compression") ||
        *last_value(settings, NULL, "compression_per_level"))
        return true;
    return settings_add_string(settings, default_compression, "defaults", err);
}

static size_t read_block_bytes(const char *value) {
    char *unit;
    size_t bytes = strtoull(value, &unit, 10);
    const char *units = "KMGT",
               *found = *unit ? strchr(units, toupper((unsigned char)*unit)) : NULL;
    if (found)
        bytes <<= 10 * (found - units + 1);
    return bytes ? bytes : 4096;
}

bool rocks_options_build(const struct store_config *config, struct rocks_options *options,
                         struct error *err) {
    *options = (struct rocks_options){.table = config->table ? config->table : "usertable",
                                      .for_table = rocksdb_options_create(),
                                      .for_others = rocksdb_options_create()};
    if (!*options->table || strpbrk(options->table, "\r\n"))
        return error_input(err, "a table's name is one line of text, such as usertable");
    CLEANUP(settings_release) struct settings settings = {0};
    if (!read_settings(config, &settings, err))
        return false;

    const char *family = choose_family(&settings, options->table);
    bool partitioned =
        string_equal(last_value(&settings, family, "index_type"), "kTwoLevelIndexSearch");
    const char *cache = partitioned ? pinned_only_cache : no_block_cache;
    if (config->caching_off && !(settings_add_string(&settings, caching_off, "caching off", err) &&
                                 settings_add_string(&settings, cache, "caching off", err)))
        return false;
    if (!apply(options->for_table, &settings, family, err) ||
        !apply(options->for_others, &settings, ROCKS_DEFAULT_FAMILY, err))
        return false;

    options->block_bytes = read_block_bytes(last_value(&settings, family, "block_size"));
    options->metadata_on_demand =
        partitioned || rocksdb_options_get_max_open_files(options->for_table) != -1 ||
        ONE_OF(last_value(&settings, family, "cache_index_and_filter_blocks"), "true", "1");
    rocksdb_options_set_create_if_missing(options->for_table, true);
    rocksdb_options_set_create_missing_column_families(options->for_table, true);
    return true;
}

void rocks_options_release(struct rocks_options *options) {
    rocksdb_options_destroy(options->for_table);
    rocksdb_options_destroy(options->for_others);
}
