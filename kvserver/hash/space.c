#include "kvserver/hash/space.h"

#include <stdlib.h>

#include "common/memory.h"

#define WORD_BITS 64

static size_t words_for(uint64_t bits) {
    return bits / WORD_BITS + 1;
}

static uint64_t *extend_bits(uint64_t *bits, uint64_t old_count, uint64_t count) {
    size_t old_words = bits ? words_for(old_count) : 0;
    bits = xrealloc(bits, words_for(count) * sizeof *bits);
    memset(bits + old_words, 0, (words_for(count) - old_words) * sizeof *bits);
    return bits;
}

/* The first bit in [from, to) that is `set`, or else `to`. */
static uint64_t find_bit(const uint64_t *bits, bool set, uint64_t from, uint64_t to) {
    while (from < to) {
        uint64_t word = bits[from / WORD_BITS];
        word = (set ? word : ~word) >> from % WORD_BITS;
        if (word) {
            from += (unsigned)__builtin_ctzll(word);
            break;
        }
        from += WORD_BITS - from % WORD_BITS;
    }
    return from < to ? from : to;
}

static void set_bits(uint64_t *bits, struct extent extent, bool set) {
    for (uint64_t at = extent.block; at < extent.block + extent.blocks; at++) {
        uint64_t mask = UINT64_C(1) << at % WORD_BITS;
        bits[at / WORD_BITS] = set ? bits[at / WORD_BITS] | mask : bits[at / WORD_BITS] & ~mask;
    }
}

void space_extend(struct space *space, uint64_t blocks) {
    space->used = extend_bits(space->used, space->blocks, blocks);
    space->ghosts = extend_bits(space->ghosts, space->blocks, blocks);
    space->blocks = blocks;
}

void space_release(struct space *space) {
    free(space->used);
    free(space->ghosts);
    *space = (struct space){0};
}

static bool find_run(const struct space *space, uint64_t from, uint64_t to, struct extent *extent) {
    while ((from = find_bit(space->used, false, from, to)) + extent->blocks <= to) {
        uint64_t end = find_bit(space->used, true, from, from + extent->blocks);
        if (end == from + extent->blocks) {
            extent->block = from;
            return true;
        }
        from = end;
    }
    return false;
}

bool space_allocate(struct space *space, uint64_t from, uint64_t to, struct extent *extent) {
    to = to < space->blocks ? to : space->blocks;
    bool resumes = space->cursor > from && space->cursor < to;
    if (!(resumes && find_run(space, space->cursor, to, extent)) &&
        !find_run(space, from, to, extent))
        return false;
    space_take(space, *extent);
    space->cursor = extent->block + extent->blocks;
    return true;
}

void space_take(struct space *space, struct extent extent) {
    set_bits(space->used, extent, true);
    set_bits(space->ghosts, extent, false);
    space->used_blocks += extent.blocks;
}

void space_free(struct space *space, struct extent extent) {
    set_bits(space->used, extent, false);
    space->used_blocks -= extent.blocks;
}

void space_add_ghost(struct space *space, uint64_t block) {
    set_bits(space->ghosts, (struct extent){block, 1}, true);
}

bool space_take_ghosts(struct space *space, uint64_t from, uint32_t most_blocks,
                       struct extent *extent) {
    uint64_t first = find_bit(space->ghosts, true, from, space->blocks);
    if (first == space->blocks)
        return false;
    uint64_t end = space->blocks - first > most_blocks ? first + most_blocks : space->blocks;
    end = find_bit(space->used, true, first, end);
    uint64_t last = first;
    for (uint64_t next; (next = find_bit(space->ghosts, true, last + 1, end)) < end;)
        last = next;
    *extent = (struct extent){first, (uint32_t)(last - first + 1)};
    set_bits(space->ghosts, *extent, false);
    return true;
}
