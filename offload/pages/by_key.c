#include "offload/pages/by_key.h"

static int32_t key_at(const struct mbwu_span *span, size_t index) {
    int32_t key;
    memcpy(&key, span->data + index * sizeof key, sizeof key);
    return key;
}

static int32_t last_key(const struct mbwu_span *span) {
    return key_at(span, span->size / sizeof(int32_t) - 1);
}

void by_key_cut(struct mbwu_span spans[2], const bool more[2]) {
    if (!more[0] && !more[1])
        return;
    unsigned whole = more[0] && more[1] ? last_key(&spans[1]) < last_key(&spans[0]) : more[1];
    struct mbwu_span *other = &spans[!whole];
    int32_t limit = last_key(&spans[whole]);
    size_t low = 0, high = other->size / sizeof limit;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (key_at(other, middle) <= limit)
            low = middle + 1;
        else
            high = middle;
    }
    other->size = low * sizeof limit;
}
