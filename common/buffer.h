/* A growing run of bytes. A zeroed buffer is empty; once written to, it ends in an uncounted NUL.
 */
#pragma once

#include <stddef.h>

#include "common/error.h"

struct buffer {
    char *data;
    size_t length;
    size_t capacity;
};

/* Makes room for `extra` more bytes and returns where they go; buffer_commit then counts them. */
char *buffer_reserve(struct buffer *buffer, size_t extra);
void buffer_commit(struct buffer *buffer, size_t written);
void buffer_append(struct buffer *buffer, const void *bytes, size_t length);
void buffer_append_text(struct buffer *buffer, const char *text);
PRINTF_LIKE(2, 3) void buffer_printf(struct buffer *buffer, const char *format, ...);
/* Drops the first `length` bytes. */
void buffer_consume(struct buffer *buffer, size_t length);
/* The contents as a string, never NULL. */
const char *buffer_text(const struct buffer *buffer);
/* The contents as a string for the caller to free; leaves the buffer empty. */
char *buffer_take(struct buffer *buffer);
void buffer_release(struct buffer *buffer);
