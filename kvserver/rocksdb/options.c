/* Options are laid down in this order, later over earlier: our defaults or the OPTIONS file; the
 * option string; what caching off needs. They go to RocksDB one at a time, never as the user's
 * whole text, so nothing reaches it that `vet` has not seen. */
#include "kvserver/rocksdb/options.h"

#include <stdlib.h>

#include "common/buffer.h"
#include "kvserver/rocksdb/parser.h"

#define DEFAULT_BLOCK_BYTES 4096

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
/* Whether a store may be made is checked before RocksDB opens it. */
static const char opening[] =
    "create_if_missing=true; create_missing_column_families=true; error_if_exists=false";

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
    if (parser_would_misread(setting))
        return "RocksDB would misread this; write a plain number, a whole one with K, M, G or T "
               "for a size, and ';' between options";
    return NULL;
}

static bool check_objections(const struct setting *setting, struct error *err) {
    const char *objection = find_objection(setting);
    if (objection)
        return error_input(err, "%s: %s=%.80s: %s", setting->origin, setting->key, setting->value,
                           objection);
    CLEANUP(settings_release) struct settings fields = {0};
    settings_add_parts(&fields, setting);
    for (size_t i = 0; i < fields.count; i++) {
        const struct setting *field = &fields.items[i];
        if (field->parent && (objection = find_objection(field)))
            return error_input(err, "%s: %s: %s=%.80s: %s", field->origin, field->parent,
                               field->key, field->value, objection);
    }
    return true;
}

/* Drops a setting that is not to be applied. */
static bool vet(struct rocks_options *options, struct setting *setting, struct error *err) {
    const char *key = setting->key;
    if (ONE_OF(key, "wal_dir", "db_log_dir", "db_paths", "cf_paths", "env") ||
        string_starts_with(key, "env.")) {
        if (*setting->value)
            unmet_add(&options->unmet, setting, UNMET_PATH, NULL, NULL);
        setting->key = NULL;
        return true;
    }
    if (!check_objections(setting, err))
        return false;
    if (!setting_is_for(setting, options->section) &&
        !setting_is_for(setting, ROCKS_DEFAULT_FAMILY)) {
        AUTO_FREE char *section = xasprintf("[CFOptions \"%s\"]", setting->family);
        unmet_add(&options->unmet, &(struct setting){.key = section}, UNMET_OTHER_TABLE, NULL,
                  NULL);
        setting->key = NULL;
    }
    if (string_equal(key, "table_factory"))
        setting->key = NULL;
    return true;
}

/* Whether RocksDB opens a database with just this setting. Some values are checked only then. */
static bool opens_with(const struct setting *setting) {
    rocksdb_env_t *memory = rocksdb_create_mem_env();
    rocksdb_options_t *options = rocksdb_options_create();
    AUTO_FREE char *complaint = parser_apply(options, setting);
    rocksdb_options_set_env(options, memory);
    rocksdb_options_set_create_if_missing(options, true);
    rocksdb_t *db = complaint ? NULL : rocksdb_open(options, "/trial", &complaint);
    if (db)
        rocksdb_close(db);
    rocksdb_options_destroy(options);
    rocksdb_env_destroy(memory);
    return !complaint;
}

static bool is_newer_table_format(const struct settings *settings, const struct setting *setting) {
    return setting->source == SETTING_FILE && string_equal(setting->key, "format_version") &&
           settings->file_version &&
           strverscmp(settings->file_version, store_rocksdb_version()) > 0 &&
           setting_number(setting->value) > 0 && !opens_with(setting);
}

/* A file may come from another release, so what this one lacks is skipped. An option string is
 * typed by hand, so there it is a mistake, and its name is added to `mistakes`. */
static void skip_unknown(struct rocks_options *options, const struct setting *setting,
                         struct buffer *mistakes) {
    AUTO_FREE char *name = setting_name(setting);
    if (setting->source == SETTING_FILE)
        unmet_add(&options->unmet, setting, UNMET_UNKNOWN, NULL, NULL);
    else
        buffer_printf(mistakes, "%s'%s'", mistakes->length ? ", " : "", name);
}

/* Takes out of the setting whatever RocksDB has no name for: some of its fields, or all of it. */
static void drop_unknown_parts(struct rocks_options *options, struct setting *setting,
                               struct buffer *mistakes) {
    CLEANUP(settings_release) struct settings fields = {0};
    CLEANUP(buffer_release) struct buffer known = {0};
    settings_add_parts(&fields, setting);
    size_t kept = 0;
    for (size_t i = 0; i < fields.count; i++) {
        const struct setting *field = &fields.items[i];
        if (parser_lacks(field)) {
            skip_unknown(options, field, mistakes);
        } else {
            AUTO_FREE char *pair = parser_format_pair(field->key, field->value);
            buffer_append_text(&known, pair);
            kept++;
        }
    }
    if (kept == 0) {
        setting->key = NULL;
    } else if (kept < fields.count) {
        setting->value = arena_own(&options->settings.arena, buffer_take(&known));
    } else if (parser_lacks(setting)) {
        skip_unknown(options, setting, mistakes);
        setting->key = NULL;
    }
}

static bool drop_unknown(struct rocks_options *options, struct error *err) {
    struct settings *settings = &options->settings;
    CLEANUP(buffer_release) struct buffer mistakes = {0};
    for (size_t i = 0; i < settings->count; i++) {
        struct setting *setting = &settings->items[i];
        if (!setting->key || (setting->source != SETTING_FILE && setting->source != SETTING_STRING))
            continue;
        AUTO_FREE char *complaint = parser_apply(NULL, setting);
        if (complaint) {
            drop_unknown_parts(options, setting, &mistakes);
        } else if (is_newer_table_format(settings, setting)) {
            unmet_add(&options->unmet, setting, UNMET_IGNORED, NULL,
                      "this release cannot write that format, and uses its own default");
            setting->key = NULL;
        }
    }
    return !mistakes.length ||
           error_input(err, "RocksDB options: RocksDB %s has no option %s; correct or remove each",
                       store_rocksdb_version(), mistakes.data);
}

static const char *last_value(const struct settings *settings, const char *family,
                              const char *key) {
    for (size_t i = settings->count; i--;)
        if (setting_is_for(&settings->items[i], family) &&
            string_equal(settings->items[i].key, key))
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

/* RocksDB acts on no_block_cache only as it makes a table factory. Set on one that exists, it would
 * read as true and the cache would go on working. */
static void start_without_block_cache(rocksdb_options_t *options) {
    rocksdb_block_based_table_options_t *table = rocksdb_block_based_options_create();
    rocksdb_block_based_options_set_no_block_cache(table, true);
    rocksdb_options_set_block_based_table_factory(options, table);
    rocksdb_block_based_options_destroy(table);
}

/* Only the last value of an option is applied, so that a plug-in which RocksDB does not know leaves
 * the default and not an earlier one. Fields are all applied, since they add up. */
static bool apply(rocksdb_options_t *options, const struct settings *settings, const char *family,
                  struct error *err) {
    json_auto_t *last = json_object();
    for (size_t i = 0; i < settings->count; i++)
        if (setting_is_for(&settings->items[i], family))
            json_object_set_new(last, settings->items[i].key, json_integer((json_int_t)i));
    bool uncached = setting_number(last_value(settings, family, "no_block_cache")) == 1;
    if (uncached)
        start_without_block_cache(options);
    for (size_t i = 0; i < settings->count; i++) {
        const struct setting *setting = &settings->items[i];
        if (!setting_is_for(setting, family))
            continue;
        bool replaced = json_integer_value(json_object_get(last, setting->key)) != (json_int_t)i &&
                        !strchr(setting->value, '=');
        bool only_checked = replaced || (uncached && string_equal(setting->key, "block_cache"));
        AUTO_FREE char *complaint = parser_apply(only_checked ? NULL : options, setting);
        if (complaint)
            return error_input(err, "%s: %s: RocksDB refuses the value '%.80s'; correct it (%s)",
                               setting->origin, setting->key, setting->value, complaint);
    }
    return true;
}

static bool add_defaults(struct settings *settings, const char *text, struct error *err) {
    return settings_add_string(settings, text, "defaults", SETTING_DEFAULT, err);
}

static bool read_settings(const struct store_config *config, struct settings *settings,
                          struct error *err) {
    const char *name = config->options_name ? config->options_name : "the OPTIONS file";
    if (config->options_text ? !settings_add_file(settings, config->options_text, name, err)
                             : !add_defaults(settings, defaults, err))
        return false;
    if (!add_defaults(settings, quiet_log, err) ||
        (config->options &&
         !settings_add_string(settings, config->options, "RocksDB options", SETTING_STRING, err)) ||
        !add_defaults(settings, opening, err))
        return false;
    if (config->options_text || *last_value(settings, NULL, "compression") ||
        *last_value(settings, NULL, "compression_per_level"))
        return true;
    return add_defaults(settings, default_compression, err);
}

static bool turn_caching_off(struct settings *settings, bool partitioned, struct error *err) {
    const char *cache = partitioned ? pinned_only_cache : no_block_cache;
    return settings_add_string(settings, caching_off, "caching off", SETTING_CACHING_OFF, err) &&
           settings_add_string(settings, cache, "caching off", SETTING_CACHING_OFF, err);
}

bool rocks_options_build(const struct store_config *config, struct rocks_options *options,
                         struct error *err) {
    *options = (struct rocks_options){.for_table = rocksdb_options_create(),
                                      .for_others = rocksdb_options_create()};
    struct settings *settings = &options->settings;
    options->table =
        arena_own(&settings->arena, xstrdup(config->table ? config->table : "usertable"));
    if (!*options->table || strpbrk(options->table, "\r\n"))
        return error_input(err, "a table's name is one line of text, such as usertable");
    if (!read_settings(config, settings, err))
        return false;
    const char *section = options->section = choose_family(settings, options->table);
    for (size_t i = 0; i < settings->count; i++)
        if (!vet(options, &settings->items[i], err))
            return false;

    bool partitioned =
        string_equal(last_value(settings, section, "index_type"), "kTwoLevelIndexSearch");
    if (!drop_unknown(options, err) ||
        (config->caching_off && !turn_caching_off(settings, partitioned, err)) ||
        !apply(options->for_table, settings, section, err) ||
        !apply(options->for_others, settings, ROCKS_DEFAULT_FAMILY, err))
        return false;

    long double block_bytes = setting_number(last_value(settings, section, "block_size"));
    options->block_bytes =
        block_bytes >= 1 && block_bytes <= UINT32_MAX ? (size_t)block_bytes : DEFAULT_BLOCK_BYTES;
    options->metadata_on_demand =
        partitioned || rocksdb_options_get_max_open_files(options->for_table) != -1 ||
        setting_number(last_value(settings, section, "cache_index_and_filter_blocks")) == 1;
    return true;
}

void rocks_options_release(struct rocks_options *options) {
    rocksdb_options_destroy(options->for_table);
    rocksdb_options_destroy(options->for_others);
    settings_release(&options->settings);
    unmet_release(&options->unmet);
}
