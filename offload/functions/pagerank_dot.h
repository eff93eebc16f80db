/* The dot product of two float arrays, at any alignment. Every variant rounds the same products and
 * adds them in the same order, so all architectures agree to the last bit. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef double pagerank_dot(const uint8_t *a, const uint8_t *b, size_t count);

pagerank_dot *pagerank_choose_dot(void);
