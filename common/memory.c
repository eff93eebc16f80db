#include "common/memory.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void *must_have(void *memory) {
    if (!memory) {
        fputs("out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *xcalloc(size_t count, size_t size) {
    return must_have(calloc(count ? count : 1, size ? size : 1));
}

void *xrealloc(void *memory, size_t size) {
    return must_have(realloc(memory, size ? size : 1));
}

char *xstrdup(const char *text) {
    return must_have(strdup(text));
}

char *xstrndup(const char *text, size_t length) {
    return must_have(strndup(text, length));
}

char *xvasprintf(const char *format, va_list args) {
    char *text = NULL;
    return must_have(vasprintf(&text, format, args) < 0 ? NULL : text);
}

char *xasprintf(const char *format, ...) {
    va_list args;
    va_start(args, format);
    char *text = xvasprintf(format, args);
    va_end(args);
    return text;
}

void string_copy(char *to, size_t size, const char *from) {
    size_t length = strnlen(from, size - 1);
    while (length > 0 && (from[length] & 0xc0) == 0x80)
        length--;
    memmove(to, from, length);
    to[length] = '\0';
}

/* The capacity is never stored: it is the count rounded up to a power of two. */
void *array_grow(void *items, size_t count, size_t item_size) {
    if ((count & (count - 1)) == 0)
        items = must_have(reallocarray(items, count ? 2 * count : 1, item_size));
    memset((char *)items + count * item_size, 0, item_size);
    return items;
}

void *arena_own(struct arena *arena, void *memory) {
    *ARRAY_PUSH(arena->blocks, arena->count) = memory;
    return memory;
}

void *arena_alloc(struct arena *arena, size_t count, size_t size) {
    return arena_own(arena, xcalloc(count, size));
}

char *arena_printf(struct arena *arena, const char *format, ...) {
    va_list args;
    va_start(args, format);
    char *text = xvasprintf(format, args);
    va_end(args);
    return arena_own(arena, text);
}

void arena_release(struct arena *arena) {
    for (size_t i = 0; i < arena->count; i++)
        free(arena->blocks[i]);
    free(arena->blocks);
    *arena = (struct arena){0};
}

void cleanup_free(void *pointer_address) {
    free(*(void **)pointer_address);
}

void cleanup_close(int *fd) {
    int saved = errno;
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
    errno = saved;
}
