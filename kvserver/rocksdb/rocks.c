/* Opens and closes a database laid out as YCSB's RocksDB binding does it: the table is a column
 * family beside the default one, and the file CF_NAMES lists them all. */
#include "kvserver/rocksdb/rocks.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/file.h"
#include "common/memory.h"
#include "kvserver/rocksdb/audit.h"
#include "kvserver/rocksdb/damage.h"
#include "kvserver/rocksdb/library.h"
#include "kvserver/rocksdb/probe.h"
#include "kvserver/rocksdb/readback.h"

#define OPENING_BYTES (256 << 10)

bool rocks_succeeded(char *complaint, struct error *err) {
    AUTO_FREE char *owned = complaint;
    return !owned || error_set(err, "%s", owned);
}

static void rocks_close(struct store *base) {
    struct rocks_store *store = (struct rocks_store *)base;
    for (size_t i = 0; i < store->family_count; i++) {
        if (store->db)
            rocksdb_column_family_handle_destroy(store->families[i]);
        free(store->family_names[i]);
    }
    if (store->db)
        rocksdb_close(store->db);
    if (store->on_medium)
        damage_record_close(store->dir);
    rocksdb_readoptions_destroy(store->reading);
    rocksdb_writeoptions_destroy(store->writing);
    rocks_options_release(&store->options);
    json_decref(store->in_force);
    free(store->families);
    free(store->family_names);
    free(store->dir);
    free(store);
}

static struct rocks_store *configure(const struct store_config *config, const char *dir,
                                     struct error *err) {
    if (!library_check_allocator(err))
        return NULL;
    struct rocks_store *store = xcalloc(1, sizeof *store);
    store->base.engine = &rocks_engine;
    store->dir = xstrdup(dir);
    store->reading = rocksdb_readoptions_create();
    rocksdb_readoptions_set_fill_cache(store->reading, !config->caching_off);
    /* With a prefix extractor, a scan would otherwise be right only within its first prefix. */
    rocksdb_readoptions_set_total_order_seek(store->reading, true);
    store->writing = rocksdb_writeoptions_create();
    rocksdb_writeoptions_set_sync(store->writing, config->sync);
    tally_board_init(&store->board, config->sync);
    store->board.unprobed = config->unprobed;
    pthread_mutex_init(&store->background_lock, NULL);
    if (rocks_options_build(config, &store->options, err) &&
        tuning_parse(config->engine_options, TUNING_ROCKSDB, &store->tuning, err))
        return store;
    rocks_close(&store->base);
    return NULL;
}

/* True if the name is new. */
static bool add_family(struct rocks_store *store, const char *name) {
    for (size_t i = 0; i < store->family_count; i++)
        if (string_equal(store->family_names[i], name))
            return false;
    *ARRAY_PUSH(store->family_names, store->family_count) = xstrdup(name);
    return true;
}

/* RocksDB opens a database only with all of its column families. */
static bool add_existing_families(struct rocks_store *store, bool must_exist, struct error *err) {
    AUTO_FREE char *current = xasprintf("%s/%s", store->dir, rocks_engine.marker);
    if (access(current, F_OK) != 0)
        return !must_exist ||
               error_input(err, "%s holds no RocksDB store; load one first", store->dir);
    char *complaint = NULL;
    size_t count = 0;
    char **names =
        rocksdb_list_column_families(store->options.for_table, store->dir, &count, &complaint);
    for (size_t i = 0; i < count; i++)
        add_family(store, names[i]);
    rocksdb_list_column_families_destroy(names, count);
    if (!rocks_succeeded(complaint, err))
        return error_context(err, "cannot open the store in %s", store->dir);
    if (must_exist && add_family(store, store->options.table))
        return error_input(err, "the store in %s has no table '%s'; load it first", store->dir,
                           store->options.table);
    return true;
}

static bool explain_refusal(const struct rocks_store *store, struct error *err) {
    if (string_starts_with(err->message, "Invalid argument") ||
        string_starts_with(err->message, "Not implemented"))
        return error_input(err, "RocksDB refuses these options; change them (%s)", err->message);
    if (strstr(err->message, "/LOCK: "))
        return error_context(err, "the store in %s is in use or cannot be locked", store->dir);
    return error_context(err, "cannot open the store in %s", store->dir);
}

static bool open_families(struct rocks_store *store, struct error *err) {
    const struct rocks_options *options = &store->options;
    add_family(store, ROCKS_DEFAULT_FAMILY);
    add_family(store, options->table);
    AUTO_FREE const rocksdb_options_t **each = xcalloc(store->family_count, sizeof *each);
    size_t table_at = 0;
    for (size_t i = 0; i < store->family_count; i++) {
        each[i] = options->for_others;
        if (string_equal(store->family_names[i], options->table))
            table_at = i;
    }
    each[table_at] = options->for_table;
    store->families = xcalloc(store->family_count, sizeof *store->families);
    char *complaint = NULL;
    store->db = rocksdb_open_column_families(
        options->for_table, store->dir, (int)store->family_count,
        (const char *const *)store->family_names, each, store->families, &complaint);
    store->table = store->families[table_at];
    return rocks_succeeded(complaint, err) || explain_refusal(store, err);
}

static bool write_family_names(const struct rocks_store *store, struct error *err) {
    CLEANUP(buffer_release) struct buffer text = {0};
    for (size_t i = 0; i < store->family_count; i++)
        buffer_printf(&text, "%s\n", store->family_names[i]);
    AUTO_FREE char *path = xasprintf("%s/CF_NAMES", store->dir);
    return file_replace(path, text.data, text.length, 0644, err);
}

/* RocksDB would abort for want of room for its LOG, and may miss direct I/O only at the first
 * flush, with "Invalid argument". */
static bool check_folder(const struct rocks_store *store, struct error *err) {
    AUTO_FREE char *path = xasprintf("%s/trial-XXXXXX", store->dir);
    AUTO_CLOSE int fd = mkostemp(path, O_CLOEXEC);
    if (fd < 0 || unlink(path) != 0 || (errno = posix_fallocate(fd, 0, OPENING_BYTES)) != 0)
        return error_system(err, "cannot write in %s", store->dir);
    rocksdb_options_t *options = store->options.for_table;
    if (!rocksdb_options_get_use_direct_reads(options) &&
        !rocksdb_options_get_use_direct_io_for_flush_and_compaction(options))
        return true;
    return fcntl(fd, F_SETFL, O_DIRECT) == 0 ||
           error_input(err,
                       "the file system of %s has no direct I/O (O_DIRECT), which caching off and "
                       "the use_direct options need; use one that has, such as ext4 or XFS",
                       store->dir);
}

/* Takes over `in_force`. If that is NULL, `failure` says why. */
static void report_options(struct rocks_store *store, json_t *in_force, const struct error *failure,
                           const struct warner *warner) {
    store->in_force = in_force;
    if (in_force) {
        audit_options(&store->options, in_force);
        json_object_del(in_force, READBACK_VERSION);
        json_object_del(in_force, "db_host_id"); /* it may name the machine */
    } else {
        warner_warn(warner,
                    "RocksDB's options could not be read back, so some may not be in force: %s",
                    failure->message);
    }
    unmet_warn(&store->options.unmet, warner);
}

static json_t *rocks_describe(struct store *base) {
    const struct rocks_store *store = (struct rocks_store *)base;
    const struct tally_board *board = &store->board;
    bool measurable = !board->unprobed && !board->blocks_unknown && !board->times_unknown;
    return json_pack("{s:s, s:o, s:b, s:O?, s:o}", "version", store_rocksdb_version(), "assertions",
                     store_rocksdb_assertions(), "counters", measurable, "options", store->in_force,
                     "not_in_force", unmet_to_json(&store->options.unmet));
}

static struct store *rocks_open(const struct store_config *config, struct error *err) {
    struct rocks_store *store = configure(config, config->dir, err);
    if (!store)
        return NULL;
    probe_calibrate(&store->board, &store->options, &config->warner);
    uint64_t earlier_file = readback_newest_file(store->dir);
    if (rocks_choose_cores(&store->tuning, err) &&
        damage_check(store->dir, store->tuning.salvage, &config->warner, err) &&
        add_existing_families(store, config->must_exist, err) &&
        file_make_folders(store->dir, 0755, err) && check_folder(store, err) &&
        open_families(store, err) && write_family_names(store, err) &&
        rocks_pin_background(&store->tuning, err)) {
        store->on_medium = true;
        struct error failure;
        json_t *in_force = readback_from_store(store->db, store->table, store->options.table,
                                               store->dir, earlier_file, &failure);
        report_options(store, in_force, &failure, &config->warner);
        return &store->base;
    }
    rocks_close(&store->base);
    return NULL;
}

/* Some options are wrong only together, which RocksDB sees when it opens: so open one in memory.
 * The C API cannot read a file from there, so reading the options back takes a second trial. */
static bool rocks_check(const struct store_config *config, struct error *err) {
    struct rocks_store *store = configure(config, "/trial", err);
    if (!store)
        return false;
    rocksdb_options_t *on_disk = rocksdb_options_create_copy(store->options.for_table);
    rocksdb_env_t *memory = rocksdb_create_mem_env();
    rocksdb_options_set_env(store->options.for_table, memory);
    /* RocksDB misreads a mapped file in memory. With direct reads it must still see the conflict.
     */
    if (!rocksdb_options_get_use_direct_reads(on_disk))
        rocksdb_options_set_allow_mmap_reads(store->options.for_table, false);
    bool opened = open_families(store, err);
    struct error failure;
    if (opened && (config->options_text || config->options))
        report_options(store, readback_from_trial(on_disk, &failure), &failure, &config->warner);
    rocksdb_options_destroy(on_disk);
    rocks_close(&store->base);
    rocksdb_env_destroy(memory);
    return opened;
}

const struct store_engine rocks_engine = {
    .name = "rocksdb",
    .marker = "CURRENT",
    .check = rocks_check,
    .open = rocks_open,
    .close = rocks_close,
    .settle_step = rocks_settle_step,
    .compact = rocks_compact,
    .describe = rocks_describe,
    .read_counters = rocks_read_counters,
    .session_open = rocks_session_open,
    .session_close = rocks_session_close,
    .get = rocks_get,
    .put = rocks_put,
    .remove = rocks_remove,
    .scan = rocks_scan,
};
