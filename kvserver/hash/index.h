/* Where each key's newest record is. It is all in memory. Any thread may call these. */
#pragma once

#include "kvserver/hash/space.h"
#include "kvserver/store.h"

struct version {
    uint64_t sequence;
    struct extent extent;
    bool tombstone;
};

struct index_totals {
    uint64_t records, tombstones;
    uint64_t record_blocks;
    uint64_t digest; /* of the records' sequence numbers, in any order */
};

struct index;

struct index *index_new(void);
void index_free(struct index *index);

bool index_find(struct index *index, struct slice key, struct version *version);
/* Keeps whichever is newer, this version or the key's present one, and gives the other. False if
 * the key had none. */
bool index_offer(struct index *index, struct slice key, struct version version,
                 struct version *loser);
/* Forgets every deleted key, and tells `freed` where its tombstone is. */
void index_drop_tombstones(struct index *index, void (*freed)(void *context, struct extent extent),
                           void *context);
struct index_totals index_totals(const struct index *index);
