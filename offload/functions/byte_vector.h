/* Vectors with one byte for each dimension. */
#pragma once

#include "common/random.h"
#include "offload/mbwu/function.h"

/* So that a squared distance fits 32 bits. */
#define BYTE_VECTOR_MOST_DIMENSIONS 65536
#define BYTE_VECTOR_HELP "a number from 0 to 255 for each dimension, with commas; or one for all"

/* Reads a parameter as BYTE_VECTOR_HELP describes it. The caller frees it; NULL with a fault. */
uint8_t *byte_vector_read(const char *text, size_t dimensions, struct mbwu_fault *fault);
/* Fills it with `base` plus random values, of which `mask` keeps some bits. */
void byte_vector_scatter(uint8_t *vector, size_t dimensions, uint8_t base, uint8_t mask,
                         struct random *random);
