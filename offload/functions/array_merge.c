/* Merges two sorted int32 arrays into one, in which each key stands once.
 *
 * The vector code holds one block of keys, merges it with the next block of whichever array has the
 * lower next key, and writes the lower half without its repeats. An array's last block is filled up
 * with the page's highest key, which makes only more repeats. */
#include <stdlib.h>

#include "common/random.h"
#include "offload/functions/array_merge_lanes.h"
#include "offload/functions/tally.h"

#define KEY_BYTES sizeof(int32_t)
#define BLOCK_BYTES (LANES * KEY_BYTES)
#define GENERATED_MEAN_GAP 16

struct keys {
    const uint8_t *at, *end;
};

struct merger {
    uint64_t elements;
    bool (*sorted)(struct keys keys);
    /* `last` was written before. Returns the end of the output, and may spoil a block after it. */
    uint8_t *(*merge)(const struct merger *merger, struct keys a, struct keys b, int32_t last,
                      uint8_t *to);
    /* For each set of repeats: the shuffle that drops them, and the bytes that remain. */
    uint8_t shuffles[1 << LANES][LANES * INDICES_PER_LANE], kept_bytes[1 << LANES];
};

static inline int32_t key_at(const uint8_t *at) {
    int32_t key;
    memcpy(&key, at, sizeof key);
    return key;
}

/* The first key that is below the one before it, or NULL. */
static const uint8_t *find_disorder(struct keys keys) {
    for (; keys.end - keys.at > (ptrdiff_t)KEY_BYTES; keys.at += KEY_BYTES)
        if (key_at(keys.at) > key_at(keys.at + KEY_BYTES))
            return keys.at + KEY_BYTES;
    return NULL;
}

static bool sorted_plain(struct keys keys) {
    return !find_disorder(keys);
}

/* Moves on in the array whose next key is lower, and returns where that was. */
static inline struct keys take_lower(struct keys *a, struct keys *b, size_t most_bytes) {
    struct keys *lower =
        b->at == b->end || (a->at != a->end && key_at(a->at) <= key_at(b->at)) ? a : b;
    size_t left = (size_t)(lower->end - lower->at);
    struct keys taken = {lower->at, lower->at + (left < most_bytes ? left : most_bytes)};
    lower->at = taken.end;
    return taken;
}

static uint8_t *merge_plain(const struct merger *merger, struct keys a, struct keys b, int32_t last,
                            uint8_t *to) {
    (void)merger;
    while (a.at != a.end || b.at != b.end) {
        int32_t key = key_at(take_lower(&a, &b, KEY_BYTES).at);
        memcpy(to, &key, sizeof key);
        to += key != last ? KEY_BYTES : 0;
        last = key;
    }
    return to;
}

#if SIMD_HAS_AVX2 || SIMD_HAS_NEON
LANE_CODE static bool sorted_vector(struct keys keys) {
    block marks = block_of(0);
    for (; keys.end - keys.at > (ptrdiff_t)BLOCK_BYTES; keys.at += BLOCK_BYTES)
        marks = block_mark_above(marks, block_load(keys.at), block_load(keys.at + KEY_BYTES));
    return !block_any(marks) && sorted_plain(keys);
}

LANE_CODE static inline block take_block(struct keys *a, struct keys *b, int32_t highest) {
    struct keys taken = take_lower(a, b, BLOCK_BYTES);
    if (taken.end - taken.at == BLOCK_BYTES)
        return block_load(taken.at);
    int32_t filled[LANES];
    for (size_t i = 0; i < LANES; i++)
        filled[i] = highest;
    memcpy(filled, taken.at, (size_t)(taken.end - taken.at));
    return block_load(filled);
}

LANE_CODE static inline uint8_t *write_block(const struct merger *merger, block keys, block *before,
                                             uint8_t *to) {
    unsigned repeats = block_repeats(keys, *before);
    block_store_shuffled(to, keys, merger->shuffles[repeats]);
    *before = keys;
    return to + merger->kept_bytes[repeats];
}

static int32_t last_key(struct keys keys) {
    return keys.at == keys.end ? INT32_MIN : key_at(keys.end - KEY_BYTES);
}

LANE_CODE static uint8_t *merge_vector(const struct merger *merger, struct keys a, struct keys b,
                                       int32_t last, uint8_t *to) {
    int32_t highest = last_key(a) > last_key(b) ? last_key(a) : last_key(b);
    block before = block_of(last), held = take_block(&a, &b, highest);
    const uint8_t *at_a = a.at, *at_b = b.at;
    while (a.end - at_a >= (ptrdiff_t)BLOCK_BYTES && b.end - at_b >= (ptrdiff_t)BLOCK_BYTES) {
        /* Arithmetic, since no predictor could learn this branch. */
        size_t from_a = key_at(at_a) <= key_at(at_b);
        const uint8_t *choices[] = {at_b, at_a};
        to = write_block(merger, block_merge(&held, block_load(choices[from_a])), &before, to);
        at_a += from_a * BLOCK_BYTES;
        at_b += (1 - from_a) * BLOCK_BYTES;
    }
    a.at = at_a;
    b.at = at_b;
    while (a.at != a.end || b.at != b.end)
        to = write_block(merger, block_merge(&held, take_block(&a, &b, highest)), &before, to);
    return write_block(merger, held, &before, to);
}
#endif

static void *init(const struct mbwu_setup *setup, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    (void)setup, (void)fault;
    struct merger *merger = xcalloc(1, sizeof *merger);
    merger->sorted = SIMD_CHOOSE(sorted_vector, sorted_plain);
    merger->merge = SIMD_CHOOSE(merge_vector, merge_plain);
    for (unsigned repeats = 0; repeats < 1 << LANES; repeats++) {
        unsigned kept = 0;
        for (unsigned index = 0; index < LANES * INDICES_PER_LANE; index++)
            if (!(repeats >> index / INDICES_PER_LANE & 1))
                merger->shuffles[repeats][kept++] = (uint8_t)index;
        merger->kept_bytes[repeats] = (uint8_t)(kept / INDICES_PER_LANE * KEY_BYTES);
    }
    *layout = (struct mbwu_layout){
        MBWU_SCAN_BY_KEY, {KEY_BYTES, KEY_BYTES}, .stream_record_bytes = KEY_BYTES};
    return merger;
}

static bool check_order(const struct merger *merger, const struct mbwu_span *span, struct keys keys,
                        struct mbwu_fault *fault) {
    const uint8_t *at = keys.at, *before = span->previous;
    if (!before || key_at(before) <= key_at(at)) {
        if (merger->sorted(keys))
            return true;
        at = find_disorder(keys);
        before = at - KEY_BYTES;
    }
    return mbwu_fail(fault, at, "the array is not sorted: %d follows %d", key_at(at),
                     key_at(before));
}

static bool process(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                    struct mbwu_fault *fault) {
    struct merger *merger = state;
    struct keys keys[2] = {0};
    int32_t lowest = INT32_MAX;
    size_t size = page->spans[0].size + page->spans[1].size;
    for (size_t i = 0; i < 2; i++) {
        const struct mbwu_span *span = &page->spans[i];
        if (span->size == 0)
            continue;
        keys[i] = (struct keys){span->data, span->data + span->size};
        if (!check_order(merger, span, keys[i], fault))
            return false;
        lowest = key_at(span->data) < lowest ? key_at(span->data) : lowest;
    }
    if (size == 0)
        return true;
    int32_t last = ~lowest;
    for (size_t i = 0; i < 2; i++)
        if (page->spans[i].previous && key_at(page->spans[i].previous) == lowest)
            last = lowest;
    uint8_t *to = mbwu_reserve(output, size + BLOCK_BYTES);
    size_t written = (size_t)(merger->merge(merger, keys[0], keys[1], last, to) - to);
    output->size += written;
    merger->elements += written / KEY_BYTES;
    return true;
}

static enum mbwu_finish finish(void *state, struct mbwu_output *output, struct mbwu_fault *fault) {
    (void)fault;
    return tally_finish(state, "elements", output);
}

/* Keys rise by random steps, in 32.32 fixed point, so that the longest array still fits int32. */
static void generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output) {
    struct random random = {random_derive(request->seed, input)};
    uint64_t count = request->size_bytes / 2 / KEY_BYTES, position = 0;
    uint64_t longest = (uint64_t)2 * GENERATED_MEAN_GAP << 32;
    if (count > 0 && longest > UINT64_MAX / count)
        longest = UINT64_MAX / count;
    for (uint64_t i = 0; i < count; i++) {
        position += random_below(&random, longest);
        int32_t key = (int32_t)((int64_t)(position >> 32) + INT32_MIN);
        mbwu_emit(output, &key, sizeof key);
    }
}

const struct mbwu_function builtin_array_merge = {
    .version = MBWU_FUNCTION_VERSION,
    .flags = MBWU_WRITES,
    .inputs = 2,
    .name = "array-merge",
    .summary = "two sorted int32 arrays merged, without duplicates",
    .init = init,
    .process = process,
    .save = tally_save,
    .merge = tally_merge,
    .finish = finish,
    .release = free,
    .generate = generate,
};
