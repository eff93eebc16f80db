/* Reads a file past the page cache. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "common/error.h"

/* A read whose offset and buffer are multiples of this goes straight into the buffer. */
#define READER_ALIGNMENT ((size_t)4096)

struct reader;

/* `direct` asks for direct I/O; a file system without it is read through the cache. */
struct reader *reader_open(const char *path, bool direct, struct error *err);
/* Takes over `fd`, also when it fails. `name` is for messages. */
struct reader *reader_adopt(int fd, const char *name, bool direct, struct error *err);
void reader_close(struct reader *reader);

const char *reader_name(const struct reader *reader);
uint64_t reader_size_bytes(const struct reader *reader);
/* False where reads come from memory: on tmpfs, too, which accepts the flag. */
bool reader_is_direct(const struct reader *reader);

/* Reads exactly these bytes, at any alignment, and puts no others in `buffer`. Any thread may call
 * it. A file that ends early is an error. */
bool reader_read(const struct reader *reader, uint64_t offset, void *buffer, size_t size,
                 struct error *err);

/* Aligned memory with MBWU_SLACK_BYTES after it, for free(). */
void *reader_allocate(size_t size) __attribute__((returns_nonnull));
