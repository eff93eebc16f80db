#include "common/file.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/inputs.h"
#include "common/memory.h"

#define VALUE_LIMIT_BYTES (4 << 20)
#define READ_BYTES 4096

/* Stops at the end of the file, or once it has more than `limit_bytes`. */
static bool read_up_to(const char *path, size_t limit_bytes, struct buffer *out) {
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0)
        return false;
    for (size_t total = 0; total <= limit_bytes;) {
        size_t wanted = total > READ_BYTES ? total : READ_BYTES;
        ssize_t got = read(fd, buffer_reserve(out, wanted), wanted);
        if (got < 0 && errno == EINTR)
            continue;
        if (got <= 0)
            return got == 0;
        buffer_commit(out, (size_t)got);
        total += (size_t)got;
    }
    return true;
}

bool file_read(const char *path, size_t limit_bytes, struct buffer *out, struct error *err) {
    size_t before = out->length;
    if (!read_up_to(path, limit_bytes, out))
        return error_system(err, "cannot read %s", path);
    inputs_add(path);
    if (out->length - before > limit_bytes)
        return error_input(err, "%s is larger than the limit of %zu bytes", path, limit_bytes);
    return true;
}

PRINTF_LIKE(1, 0) static char *read_value(const char *path_format, va_list args) {
    AUTO_FREE char *path = xvasprintf(path_format, args);
    CLEANUP(buffer_release) struct buffer contents = {0};
    if (!read_up_to(path, VALUE_LIMIT_BYTES, &contents))
        return NULL;
    const char *start = buffer_text(&contents);
    const char *end = start + strlen(start);
    while (start < end && isspace((unsigned char)*start))
        start++;
    while (end > start && isspace((unsigned char)end[-1]))
        end--;
    return xstrndup(start, (size_t)(end - start));
}

char *file_read_value(const char *path_format, ...) {
    va_list args;
    va_start(args, path_format);
    char *value = read_value(path_format, args);
    va_end(args);
    return value;
}

bool file_read_number(uint64_t *number, const char *path_format, ...) {
    va_list args;
    va_start(args, path_format);
    AUTO_FREE char *value = read_value(path_format, args);
    va_end(args);
    if (!value)
        return false;
    char *end;
    errno = 0;
    uint64_t parsed = strtoull(value, &end, 10);
    if (!isdigit((unsigned char)value[0]) || *end || errno) {
        errno = EINVAL;
        return false;
    }
    *number = parsed;
    return true;
}

bool file_write_all(int fd, const void *bytes, size_t length) {
    for (size_t done = 0; done < length;) {
        ssize_t written = write(fd, (const char *)bytes + done, length - done);
        if (written < 0 && errno != EINTR)
            return false;
        if (written > 0)
            done += (size_t)written;
    }
    return true;
}

bool file_write_value(const char *path, const char *value, struct error *err) {
    AUTO_CLOSE int fd = open(path, O_WRONLY | O_TRUNC | O_CLOEXEC);
    if (fd < 0 || !file_write_all(fd, value, strlen(value)))
        return error_system(err, "cannot write '%s' to %s", value, path);
    return true;
}

bool file_replace(const char *path, const void *bytes, size_t length, mode_t mode,
                  struct error *err) {
    AUTO_FREE char *draft = xasprintf("%s.XXXXXX", path);
    AUTO_CLOSE int fd = mkostemp(draft, O_CLOEXEC);
    if (fd < 0)
        return error_system(err, "cannot write %s", path);
    if (fchmod(fd, mode) == 0 && file_write_all(fd, bytes, length) && rename(draft, path) == 0)
        return true;
    error_system(err, "cannot write %s", path);
    unlink(draft);
    return false;
}

bool file_make_folders(const char *path, mode_t mode, struct error *err) {
    AUTO_FREE char *partial = xasprintf("%s/", path);
    for (char *slash = strchr(partial + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(partial, mode) != 0 && errno != EEXIST)
            return error_system(err, "cannot make the folder %s", partial);
        *slash = '/';
    }
    struct stat status;
    if (!*path || stat(partial, &status) != 0)
        return error_system(err, "cannot make the folder '%s'", path);
    return true;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk) {
    (void)status, (void)type, (void)walk;
    return remove(path) == 0 || errno == ENOENT ? 0 : -1;
}

bool file_remove_tree(const char *path, struct error *err) {
    if (nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT) != 0 && errno != ENOENT)
        return error_system(err, "cannot remove %s", path);
    return true;
}

char *file_path_beside(const char *origin, const char *path) {
    const char *slash = strrchr(origin, '/');
    if (path[0] == '/' || !slash)
        return xstrdup(path);
    return xasprintf("%.*s/%s", (int)(slash - origin), origin, path);
}
