/* Which blocks are in use, and which free ones still begin with the header of an old value: the
 * ghosts. It does no I/O and takes no lock. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct extent {
    uint64_t block;
    uint32_t blocks;
};

/* A zeroed one has no blocks. */
struct space {
    uint64_t *used, *ghosts;
    uint64_t blocks, used_blocks;
    uint64_t cursor; /* where the next search starts */
};

void space_extend(struct space *space, uint64_t blocks);
void space_release(struct space *space);

/* Finds `extent->blocks` free blocks in a row within [from, to), and takes them. */
bool space_allocate(struct space *space, uint64_t from, uint64_t to, struct extent *extent);
/* Its ghosts are forgotten, as it is about to be overwritten. */
void space_take(struct space *space, struct extent extent);
void space_free(struct space *space, struct extent extent);

void space_add_ghost(struct space *space, uint64_t block);
/* Gives and forgets the first ghost at or after `from`, with those that follow it within
 * `most_blocks` free blocks. False if there is none. */
bool space_take_ghosts(struct space *space, uint64_t from, uint32_t most_blocks,
                       struct extent *extent);
