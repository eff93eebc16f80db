#include "offload/functions/byte_vector.h"

#include <stdlib.h>

#include "common/memory.h"

uint8_t *byte_vector_read(const char *text, size_t dimensions, struct mbwu_fault *fault) {
    uint8_t *vector = xcalloc(dimensions, 1);
    size_t count = 0;
    for (char *end; count < dimensions; text = end + 1) {
        long value = strtol(text, &end, 10);
        if (end == text || value < 0 || value > UINT8_MAX || (*end && *end != ','))
            break;
        vector[count++] = (uint8_t)value;
        if (!*end && count == 1)
            memset(vector, vector[0], count = dimensions);
        if (!*end && count == dimensions)
            return vector;
        if (!*end)
            break;
    }
    free(vector);
    mbwu_fault_fill(fault, NULL,
                    "there are %zu dimensions, and the query must be " BYTE_VECTOR_HELP,
                    dimensions);
    return NULL;
}

void byte_vector_scatter(uint8_t *vector, size_t dimensions, uint8_t base, uint8_t mask,
                         struct random *random) {
    uint64_t bits = 0;
    for (size_t i = 0; i < dimensions; i++, bits >>= 8) {
        if (i % 8 == 0)
            bits = random_next(random);
        vector[i] = (uint8_t)(base + (bits & mask));
    }
}
