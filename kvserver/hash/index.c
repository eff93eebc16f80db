/* Many small chained tables, each with its own lock, so that one which doubles stalls few keys and
 * not for long. */
#include "kvserver/hash/index.h"

#include <pthread.h>
#include <stdlib.h>
#include <xxhash.h>

#include "common/memory.h"
#include "common/random.h"

#define STRIPE_BITS 10
#define FIRST_BUCKETS 8

struct entry {
    struct entry *next;
    struct version version;
    uint32_t hash, key_bytes;
    char key[];
};

struct stripe {
    pthread_mutex_t lock;
    struct entry **buckets;
    size_t bucket_count, entry_count;
};

struct index {
    uint64_t seed;
    _Atomic uint64_t records, tombstones, record_blocks, digest;
    struct stripe stripes[1 << STRIPE_BITS];
};

static void resize(struct stripe *stripe, size_t bucket_count) {
    struct entry **buckets = xcalloc(bucket_count, sizeof *buckets);
    for (size_t i = 0; i < stripe->bucket_count; i++) {
        for (struct entry *entry = stripe->buckets[i], *next; entry; entry = next) {
            struct entry **bucket = &buckets[entry->hash & (bucket_count - 1)];
            next = entry->next;
            entry->next = *bucket;
            *bucket = entry;
        }
    }
    free(stripe->buckets);
    stripe->buckets = buckets;
    stripe->bucket_count = bucket_count;
}

struct index *index_new(void) {
    struct index *index = xcalloc(1, sizeof *index);
    index->seed = random_fresh_seed();
    for (size_t i = 0; i < COUNT_OF(index->stripes); i++) {
        pthread_mutex_init(&index->stripes[i].lock, NULL);
        resize(&index->stripes[i], FIRST_BUCKETS);
    }
    return index;
}

void index_free(struct index *index) {
    for (size_t i = 0; i < COUNT_OF(index->stripes); i++) {
        struct stripe *stripe = &index->stripes[i];
        for (size_t bucket = 0; bucket < stripe->bucket_count; bucket++) {
            for (struct entry *entry = stripe->buckets[bucket], *next; entry; entry = next) {
                next = entry->next;
                free(entry);
            }
        }
        free(stripe->buckets);
    }
    free(index);
}

static struct stripe *lock_stripe(struct index *index, struct slice key, uint32_t *hash) {
    uint64_t bits = XXH3_64bits_withSeed(key.data, key.length, index->seed);
    struct stripe *stripe = &index->stripes[bits >> (64 - STRIPE_BITS)];
    *hash = (uint32_t)bits;
    pthread_mutex_lock(&stripe->lock);
    return stripe;
}

/* The link to the key's entry, or the NULL one at the end of its chain. */
static struct entry **find_link(struct stripe *stripe, struct slice key, uint32_t hash) {
    struct entry **link = &stripe->buckets[hash & (stripe->bucket_count - 1)];
    while (*link && ((*link)->hash != hash || (*link)->key_bytes != key.length ||
                     (key.length && memcmp((*link)->key, key.data, key.length) != 0)))
        link = &(*link)->next;
    return link;
}

bool index_find(struct index *index, struct slice key, struct version *version) {
    uint32_t hash;
    struct stripe *stripe = lock_stripe(index, key, &hash);
    const struct entry *entry = *find_link(stripe, key, hash);
    if (entry)
        *version = entry->version;
    pthread_mutex_unlock(&stripe->lock);
    return entry != NULL;
}

/* `times` is 1 or -1. */
static void count(struct index *index, struct version version, int times) {
    uint64_t factor = (uint64_t)(int64_t)times;
    if (version.tombstone) {
        index->tombstones += factor;
        return;
    }
    index->records += factor;
    index->record_blocks += factor * version.extent.blocks;
    index->digest += factor * XXH3_64bits(&version.sequence, sizeof version.sequence);
}

static struct entry *new_entry(struct slice key, uint32_t hash, struct version version) {
    struct entry *entry = xcalloc(1, sizeof *entry + key.length);
    *entry = (struct entry){.version = version, .hash = hash, .key_bytes = (uint32_t)key.length};
    if (key.length)
        memcpy(entry->key, key.data, key.length);
    return entry;
}

bool index_offer(struct index *index, struct slice key, struct version version,
                 struct version *loser) {
    uint32_t hash;
    struct stripe *stripe = lock_stripe(index, key, &hash);
    struct entry **link = find_link(stripe, key, hash), *present = *link;
    if (!present) {
        *link = new_entry(key, hash, version);
        count(index, version, 1);
        if (++stripe->entry_count > stripe->bucket_count)
            resize(stripe, 2 * stripe->bucket_count);
    } else if (present->version.sequence < version.sequence) {
        *loser = present->version;
        present->version = version;
        count(index, version, 1);
        count(index, *loser, -1);
    } else {
        *loser = version;
    }
    pthread_mutex_unlock(&stripe->lock);
    return present != NULL;
}

void index_drop_tombstones(struct index *index, void (*freed)(void *context, struct extent extent),
                           void *context) {
    for (size_t i = 0; i < COUNT_OF(index->stripes); i++) {
        struct stripe *stripe = &index->stripes[i];
        pthread_mutex_lock(&stripe->lock);
        for (size_t bucket = 0; bucket < stripe->bucket_count; bucket++) {
            for (struct entry **link = &stripe->buckets[bucket], *entry; (entry = *link);) {
                if (!entry->version.tombstone) {
                    link = &entry->next;
                    continue;
                }
                *link = entry->next;
                stripe->entry_count--;
                count(index, entry->version, -1);
                freed(context, entry->version.extent);
                free(entry);
            }
        }
        pthread_mutex_unlock(&stripe->lock);
    }
}

struct index_totals index_totals(const struct index *index) {
    return (struct index_totals){index->records, index->tombstones, index->record_blocks,
                                 index->digest};
}
