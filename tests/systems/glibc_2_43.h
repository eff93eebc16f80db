/* A stand-in for glibc 2.43, where the functions that search a constant string or array return a
 * pointer to constant, as C23 asks. The tests include it before every file. */
#pragma once

#include <stdlib.h>
#include <string.h>

#define KEEPING_CONST(searched, type, call) \
    _Generic(0 ? (searched) : (void *)1, const void * : (const type *)(call), default : (call))

#define strchr(text, c) KEEPING_CONST(text, char, strchr(text, c))
#define strrchr(text, c) KEEPING_CONST(text, char, strrchr(text, c))
#define strpbrk(text, set) KEEPING_CONST(text, char, strpbrk(text, set))
#define strstr(text, part) KEEPING_CONST(text, char, strstr(text, part))
#define memchr(bytes, c, size) KEEPING_CONST(bytes, void, memchr(bytes, c, size))
#define bsearch(key, array, count, size, compare) \
    KEEPING_CONST(array, void, bsearch(key, array, count, size, compare))
