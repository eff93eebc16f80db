/* Lines on standard error, each written whole. Any thread may call these. */
#pragma once

#include "common/error.h"

PRINTF_LIKE(1, 2) void log_info(const char *format, ...);
PRINTF_LIKE(1, 2) void log_warning(const char *format, ...);
PRINTF_LIKE(1, 2) void log_error(const char *format, ...);

/* Progress. On a terminal each call replaces the last; elsewhere it prints a plain line, at most
 * once in five seconds. */
PRINTF_LIKE(1, 2) void log_status(const char *format, ...);
void log_status_clear(void);

/* Where a library sends warnings, for its caller to print or to record. */
struct warner {
    void (*warn)(void *context, const char *message); /* NULL: log_warning */
    void *context;
};

/* `warner` may be NULL. */
PRINTF_LIKE(2, 3) void warner_warn(const struct warner *warner, const char *format, ...);
