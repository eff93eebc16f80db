/* Whole files, the kernel's one-value files, and folders. */
#pragma once

#include <stdint.h>
#include <sys/types.h>

#include "common/buffer.h"
#include "common/error.h"

/* Appends the file to `out`. One longer than `limit_bytes` is refused. */
bool file_read(const char *path, size_t limit_bytes, struct buffer *out, struct error *err);

/* A small file of /proc or /sys without its surrounding white space, for the caller to free; NULL,
 * with errno set, if it cannot be read. */
PRINTF_LIKE(1, 2) char *file_read_value(const char *path_format, ...);
/* The same for a file holding one whole number that is not negative. */
PRINTF_LIKE(2, 3) bool file_read_number(uint64_t *number, const char *path_format, ...);
/* Writes to a file that must exist already, as the kernel's do. */
bool file_write_value(const char *path, const char *value, struct error *err);

/* Readers see the old contents or the new, never a part. */
bool file_replace(const char *path, const void *bytes, size_t length, mode_t mode,
                  struct error *err);

/* False, with errno set, unless everything was written. */
bool file_write_all(int fd, const void *bytes, size_t length);

/* Makes the folder and its parents, if missing. */
bool file_make_folders(const char *path, mode_t mode, struct error *err);
/* Follows no link and enters no other file system. A missing path is success. */
bool file_remove_tree(const char *path, struct error *err);

/* `path` as the file at `origin` means it: relative to that file's folder. The caller frees it. */
char *file_path_beside(const char *origin, const char *path);
