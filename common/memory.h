/* Allocation that ends the process rather than fail, growing arrays, arenas, and release at scope
 * exit. */
#pragma once

#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include "common/error.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

void *xcalloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *xrealloc(void *memory, size_t size) __attribute__((returns_nonnull));
char *xstrdup(const char *text) __attribute__((returns_nonnull));
char *xstrndup(const char *text, size_t length) __attribute__((returns_nonnull));
PRINTF_LIKE(1, 2) char *xasprintf(const char *format, ...) __attribute__((returns_nonnull));
PRINTF_LIKE(1, 0) char *xvasprintf(const char *format, va_list args);

/* Copies as many whole UTF-8 characters as fit, and always terminates. */
void string_copy(char *to, size_t size, const char *from);

static inline bool string_equal(const char *a, const char *b) {
    return a && b && strcmp(a, b) == 0;
}

static inline bool string_starts_with(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Appends a zeroed element to a heap array that began as NULL, and gives its address. Earlier
 * addresses do not survive the call. */
#define ARRAY_PUSH(items, count) \
    ((items) = array_grow(items, count, sizeof *(items)), &(items)[(count)++])
void *array_grow(void *items, size_t count, size_t item_size) __attribute__((returns_nonnull));

/* Memory with one lifetime. A zeroed arena is empty; what it gives is zeroed. */
struct arena {
    void **blocks;
    size_t count;
};

void *arena_alloc(struct arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));
/* Takes over memory from malloc, and returns it. */
void *arena_own(struct arena *arena, void *memory);
PRINTF_LIKE(2, 3) char *arena_printf(struct arena *arena, const char *format, ...);
void arena_release(struct arena *arena);

/* CLEANUP(f) calls f with the variable's address at scope exit. */
#define CLEANUP(function) __attribute__((cleanup(function)))
#define AUTO_FREE CLEANUP(cleanup_free)
#define AUTO_CLOSE CLEANUP(cleanup_close)
void cleanup_free(void *pointer_address);
/* Closes the descriptor unless it is negative, keeps errno, and sets it to -1. */
void cleanup_close(int *fd);
