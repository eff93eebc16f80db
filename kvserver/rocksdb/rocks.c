/* Opens and closes a database laid out as YCSB's RocksDB binding does it: the table is a column
 * family beside the default one, and the file CF_NAMES lists them all. */
#include "kvserver/rocksdb/rocks.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/file.h"
#include "common/memory.h"
#include "kvserver/rocksdb/probe.h"

#define OPENING_BYTES (256 << 10)

static char linked_version[32] = "unknown";

/* The C API does not give the version, but the name of the library's file ends in it. */
static int note_version(struct dl_phdr_info *library, size_t size, void *unused) {
    (void)size, (void)unused;
    static const char stem[] = "/librocksdb.so.";
    char path[PATH_MAX];
    const char *name = realpath(library->dlpi_name, path) ? strstr(path, stem) : NULL;
    if (name)
        string_copy(linked_version, sizeof linked_version, name + strlen(stem));
    return name != NULL;
}

static void find_version(void) {
    dl_iterate_phdr(note_version, NULL);
}

const char *store_rocksdb_version(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, find_version);
    return linked_version;
}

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
    rocksdb_readoptions_destroy(store->reading);
    rocksdb_writeoptions_destroy(store->writing);
    rocks_options_release(&store->options);
    free(store->families);
    free(store->family_names);
    free(store->dir);
    free(store);
}

static struct rocks_store *configure(const struct store_config *config, const char *dir,
                                     struct error *err) {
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

static struct store *rocks_open(const struct store_config *config, struct error *err) {
    struct rocks_store *store = configure(config, config->dir, err);
    if (!store)
        return NULL;
    probe_calibrate(&store->board, &store->options, &config->warner);
    if (rocks_choose_cores(&store->tuning, err) &&
        add_existing_families(store, config->must_exist, err) &&
        file_make_folders(store->dir, 0755, err) && check_folder(store, err) &&
        open_families(store, err) && write_family_names(store, err) &&
        rocks_pin_background(&store->tuning, err)) {
        store->options.table = NULL; /* the caller's, and no longer needed */
        return &store->base;
    }
    rocks_close(&store->base);
    return NULL;
}

/* Some options are wrong only together, which RocksDB sees when it opens: so open one in memory. */
static bool rocks_check(const struct store_config *config, struct error *err) {
    struct rocks_store *store = configure(config, "/trial", err);
    if (!store)
        return false;
    rocksdb_env_t *memory = rocksdb_create_mem_env();
    rocksdb_options_set_env(store->options.for_table, memory);
    bool opened = open_families(store, err);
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
    .read_counters = rocks_read_counters,
    .session_open = rocks_session_open,
    .session_close = rocks_session_close,
    .get = rocks_get,
    .put = rocks_put,
    .remove = rocks_remove,
    .scan = rocks_scan,
};
