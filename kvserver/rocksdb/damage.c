/* RocksDB replays its logs as far as the first bad record and drops the rest without a word. Its
 * stricter modes also refuse the torn last write that a crash may leave. So the logs are checked
 * here, by two rules:
 *
 * - A bad record is damage if a sound one follows it.
 * - A store that was closed in order has no torn write. The file MBWU_CLOSED gives the sound length
 *   of each log at that time, and a log that is now shorter or missing is damage.
 *
 * Table files need no check: RocksDB refuses a missing one, and fails a read of a bad block. */
#include "kvserver/rocksdb/damage.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/file.h"
#include "common/memory.h"
#include "kvserver/rocksdb/log_file.h"
#include "kvserver/rocksdb/readback.h"

#define CLOSED_FILE "MBWU_CLOSED"
#define MAX_CLOSED_BYTES (1 << 20)
#define MANIFEST_PREFIX "MANIFEST-"

struct store_log {
    const char *name;
    struct log_extent extent;
};

struct store_files {
    struct store_log *logs;
    size_t log_count;
    bool has_current, has_records;
    struct arena arena;
};

static void store_files_release(struct store_files *files) {
    free(files->logs);
    arena_release(&files->arena);
}

/* The number in a name such as 000012.log, or 0 if the name has another form. */
static uint64_t number_in(const char *name, const char *prefix, const char *suffix) {
    if (!string_starts_with(name, prefix))
        return 0;
    const char *digits = name + strlen(prefix), *end = digits + strspn(digits, "0123456789");
    return string_equal(end, suffix) ? strtoull(digits, NULL, 10) : 0;
}

static bool add_file(struct store_files *files, const char *dir, const char *name, bool sync,
                     struct error *err) {
    files->has_current |= string_equal(name, "CURRENT");
    files->has_records |= number_in(name, "", ".sst") > 0;
    uint64_t wal = number_in(name, "", ".log"), manifest = number_in(name, MANIFEST_PREFIX, "");
    if (!wal && !manifest)
        return true;
    AUTO_FREE char *path = xasprintf("%s/%s", dir, name);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0 && errno == ENOENT) /* the store is in use, as RocksDB will find */
        return true;
    if (fd < 0 || (sync && fdatasync(fd) != 0))
        return error_system(err, "cannot use %s", path);
    struct store_log log = {.name = arena_own(&files->arena, xstrdup(name))};
    if (!log_file_scan(fd, wal ? wal : manifest, &log.extent, err))
        return error_context(err, "%s", path);
    files->has_records |= wal && log.extent.sound_bytes > 0;
    *ARRAY_PUSH(files->logs, files->log_count) = log;
    return true;
}

static bool scan_folder(struct store_files *files, const char *dir, bool sync, struct error *err) {
    DIR *folder = opendir(dir);
    if (!folder)
        return errno == ENOENT || error_system(err, "cannot list %s", dir);
    bool ok = true;
    for (const struct dirent *entry; ok && (entry = readdir(folder));)
        ok = add_file(files, dir, entry->d_name, sync, err);
    closedir(folder);
    return ok;
}

/* Another program may have used the store since. It will then have written a newer OPTIONS file, so
 * that the first line no longer matches. */
static char *format_first_line(const char *dir) {
    return xasprintf("version 1, options %" PRIu64 "\n", readback_newest_file(dir));
}

void damage_record_close(const char *dir) {
    CLEANUP(store_files_release) struct store_files files = {0};
    struct error unused;
    /* Unless the logs are on the medium first, a power failure could make them look damaged. */
    if (!scan_folder(&files, dir, true, &unused))
        return;
    CLEANUP(buffer_release) struct buffer text = {0};
    AUTO_FREE char *first_line = format_first_line(dir);
    buffer_append_text(&text, first_line);
    for (size_t i = 0; i < files.log_count; i++)
        buffer_printf(&text, "%s %" PRIu64 "\n", files.logs[i].name,
                      files.logs[i].extent.sound_bytes);
    AUTO_FREE char *path = xasprintf("%s/" CLOSED_FILE, dir);
    file_replace(path, text.data, text.length, 0644, &unused);
}

static bool check_length(const struct store_files *files, const char *name, uint64_t closed_bytes,
                         struct error *err) {
    for (size_t i = 0; i < files->log_count; i++)
        if (string_equal(files->logs[i].name, name))
            return files->logs[i].extent.sound_bytes >= closed_bytes ||
                   error_set(err,
                             "%s had %" PRIu64
                             " sound bytes when the store was closed, and now has %" PRIu64,
                             name, closed_bytes, files->logs[i].extent.sound_bytes);
    return closed_bytes == 0 || error_set(err, "%.80s is missing", name);
}

static bool check_against_close(const struct store_files *files, const char *dir, const char *path,
                                struct error *err) {
    CLEANUP(buffer_release) struct buffer text = {0};
    AUTO_FREE char *first_line = format_first_line(dir);
    struct error unused;
    if (!file_read(path, MAX_CLOSED_BYTES, &text, &unused) ||
        !string_starts_with(buffer_text(&text), first_line))
        return true;
    for (char *rest = text.data + strlen(first_line), *line; (line = strsep(&rest, "\n"));) {
        const char *name = strsep(&line, " ");
        if (line && !check_length(files, name, strtoull(line, NULL, 10), err))
            return false;
    }
    return true;
}

static bool check_records(const struct store_files *files, struct error *err) {
    for (size_t i = 0; i < files->log_count; i++)
        if (files->logs[i].extent.resumes)
            return error_set(err,
                             "%s has a bad record after byte %" PRIu64 ", and sound ones beyond it",
                             files->logs[i].name, files->logs[i].extent.sound_bytes);
    return true;
}

bool damage_check(const char *dir, bool salvage, const struct warner *warner, struct error *err) {
    CLEANUP(store_files_release) struct store_files files = {0};
    if (!scan_folder(&files, dir, false, err))
        return false;
    /* RocksDB would make a new store here, and delete the old one's files. */
    if (files.has_records && !files.has_current)
        return error_set(err,
                         "the store in %s is damaged: it has records but no file CURRENT; it was "
                         "left as it is. RocksDB's 'ldb repair' may rebuild it",
                         dir);
    AUTO_FREE char *closed = xasprintf("%s/" CLOSED_FILE, dir);
    if (check_records(&files, err) && check_against_close(&files, dir, closed, err)) {
        for (size_t i = 0; i < files.log_count; i++)
            if (files.has_current && files.logs[i].extent.torn)
                warner_warn(warner,
                            "%s/%s ends in a torn write, as after a crash; the store opens with "
                            "what was written before byte %" PRIu64,
                            dir, files.logs[i].name, files.logs[i].extent.sound_bytes);
    } else if (salvage) {
        warner_warn(warner, "the store in %s is damaged: %s; keys may be missing or older", dir,
                    err->message);
    } else {
        return error_set(err,
                         "the store in %s is damaged: %s; it was left as it is. Load it again, or "
                         "open it with mbwu-kvserver --engine-options salvage=true, which keeps "
                         "what was written before the damage",
                         dir, err->message);
    }
    return unlink(closed) == 0 || errno == ENOENT || error_system(err, "cannot remove %s", closed);
}
