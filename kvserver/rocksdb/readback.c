#include "kvserver/rocksdb/readback.h"

#include <dirent.h>
#include <inttypes.h>
#include <stdlib.h>

#include "common/file.h"
#include "kvserver/rocksdb/options.h"
#include "kvserver/rocksdb/parser.h"

#define FILE_PREFIX "OPTIONS-"
#define MAX_FILE_BYTES (64 << 20)

uint64_t readback_newest_file(const char *dir) {
    DIR *folder = opendir(dir);
    uint64_t newest = 0;
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        if (!string_starts_with(entry->d_name, FILE_PREFIX))
            continue;
        char *end;
        uint64_t number = strtoull(entry->d_name + strlen(FILE_PREFIX), &end, 10);
        if (!*end && number > newest)
            newest = number;
    }
    if (folder)
        closedir(folder);
    return newest;
}

static void add_values(json_t *values, const struct setting *setting) {
    CLEANUP(settings_release) struct settings parts = {0};
    settings_add_parts(&parts, setting);
    for (size_t i = 0; i < parts.count; i++) {
        AUTO_FREE char *name = setting_name(&parts.items[i]);
        json_object_set_new(values, name, json_string(parts.items[i].value));
    }
}

json_t *readback_from_store(rocksdb_t *db, rocksdb_column_family_handle_t *family,
                            const char *family_name, const char *dir, uint64_t earlier_file,
                            struct error *err) {
    uint64_t number = readback_newest_file(dir);
    if (number <= earlier_file) {
        error_set(err, "RocksDB wrote no OPTIONS file in %s", dir);
        return NULL;
    }
    AUTO_FREE char *path = xasprintf("%s/" FILE_PREFIX "%06" PRIu64, dir, number);
    CLEANUP(buffer_release) struct buffer text = {0};
    CLEANUP(settings_release) struct settings settings = {0};
    if (!file_read(path, MAX_FILE_BYTES, &text, err) ||
        !settings_add_file(&settings, buffer_text(&text), path, err))
        return NULL;
    json_t *values = json_object();
    json_object_set_new(values, READBACK_VERSION, json_string(settings.file_version));
    for (size_t i = 0; i < settings.count; i++)
        if (setting_is_for(&settings.items[i], family_name))
            add_values(values, &settings.items[i]);

    /* The file leaves out the block cache. Where there is none, the property fails. */
    uint64_t capacity = 0;
    if (family)
        rocksdb_property_int_cf(db, family, "rocksdb.block-cache-capacity", &capacity);
    else
        rocksdb_property_int(db, "rocksdb.block-cache-capacity", &capacity);
    json_object_set_new(values, SETTINGS_CACHE_CAPACITY, json_sprintf("%" PRIu64, capacity));
    return values;
}

/* Memory comes first, since opening a database syncs several files. */
static char *make_temporary_folder(struct error *err) {
    const char *places[] = {"/dev/shm", getenv("TMPDIR"), "/tmp"};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        char *dir = places[i] ? xasprintf("%s/mbwu-options-XXXXXX", places[i]) : NULL;
        if (dir && mkdtemp(dir))
            return dir;
        error_system(err, "cannot make a temporary folder");
        free(dir);
    }
    return NULL;
}

static json_t *open_and_read(rocksdb_options_t *options, struct error *err) {
    AUTO_FREE char *dir = make_temporary_folder(err);
    if (!dir)
        return NULL;
    AUTO_FREE char *complaint = NULL;
    rocksdb_t *db = rocksdb_open(options, dir, &complaint);
    json_t *values = NULL;
    if (db) {
        values = readback_from_store(db, NULL, ROCKS_DEFAULT_FAMILY, dir, 0, err);
        rocksdb_close(db);
    } else {
        error_set(err, "%s", complaint);
    }
    struct error unused;
    file_remove_tree(dir, &unused);
    return values;
}

json_t *readback_from_trial(rocksdb_options_t *options, struct error *err) {
    /* A temporary folder may lack direct I/O and room, so the trial says nothing of these. */
    static const char *const turned_off[] = {
        "use_direct_reads", "use_direct_io_for_flush_and_compaction",
        "use_direct_io_for_compaction_reads", "allow_fallocate"};
    rocksdb_options_t *copy =
        options ? rocksdb_options_create_copy(options) : rocksdb_options_create();
    for (size_t i = 0; i < COUNT_OF(turned_off); i++)
        free(parser_apply(copy, &(struct setting){.key = turned_off[i], .value = "false"}));
    rocksdb_options_set_create_if_missing(copy, true);
    json_t *values = open_and_read(copy, err);
    rocksdb_options_destroy(copy);
    for (size_t i = 0; values && i < COUNT_OF(turned_off); i++)
        json_object_del(values, turned_off[i]);
    return values;
}
