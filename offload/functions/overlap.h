/* The overlap similarity of two sets: what they share, over the size of the smaller. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* An empty set is like no other. */
static inline bool overlap_reaches(size_t shared, size_t one, size_t other, double threshold) {
    size_t smaller = one < other ? one : other;
    return smaller > 0 && (double)shared / (double)smaller >= threshold;
}
