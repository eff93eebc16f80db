/* The table never grows. A digest has one set of places, and in a full set it takes the place of
 * the entry with the fewest references, so the chunks that repeat most are the last forgotten.
 * The count of duplicates is exact while nothing was forgotten, and a lower bound after. */
#include "kvserver/background/dedup.h"

#include <nettle/sha1.h>
#include <pthread.h>
#include <stdlib.h>

#include "common/memory.h"

#define WAYS 8
#define LOCKS 256

struct entry {
    uint8_t digest[SHA1_DIGEST_SIZE];
    uint32_t references; /* 0 for an empty place */
};

struct chunk_counts {
    uint64_t chunks, duplicates, forgotten;
};

struct dedup {
    size_t chunk_bytes, sets;
    struct entry *entries;
    pthread_mutex_t set_locks[LOCKS];
    pthread_mutex_t counts_lock;
    struct chunk_counts counts;
};

struct dedup *dedup_new(size_t chunk_bytes, size_t table_bytes) {
    struct dedup *dedup = xcalloc(1, sizeof *dedup);
    dedup->chunk_bytes = chunk_bytes;
    dedup->sets = table_bytes / (WAYS * sizeof *dedup->entries);
    dedup->entries = xcalloc(dedup->sets * WAYS, sizeof *dedup->entries);
    for (size_t i = 0; i < LOCKS; i++)
        pthread_mutex_init(&dedup->set_locks[i], NULL);
    pthread_mutex_init(&dedup->counts_lock, NULL);
    return dedup;
}

void dedup_free(struct dedup *dedup) {
    if (dedup)
        free(dedup->entries);
    free(dedup);
}

static void refer(struct entry *set, const uint8_t *digest, struct chunk_counts *counts) {
    struct entry *weakest = set;
    for (struct entry *entry = set; entry < set + WAYS; entry++) {
        if (entry->references && memcmp(entry->digest, digest, SHA1_DIGEST_SIZE) == 0) {
            entry->references += entry->references < UINT32_MAX;
            counts->duplicates++;
            return;
        }
        if (entry->references < weakest->references)
            weakest = entry;
    }
    counts->forgotten += weakest->references > 0;
    /* The newcomer goes last, so that of equals the oldest is always the first to go. */
    struct entry *last = set + WAYS - 1;
    memmove(weakest, weakest + 1, (size_t)(last - weakest) * sizeof *set);
    memcpy(last->digest, digest, SHA1_DIGEST_SIZE);
    last->references = 1;
}

void dedup_add(struct dedup *dedup, struct slice value) {
    struct chunk_counts counts = {0};
    struct sha1_ctx sha1;
    sha1_init(&sha1);
    for (size_t at = 0; at < value.length; at += dedup->chunk_bytes, counts.chunks++) {
        size_t left = value.length - at;
        uint8_t digest[SHA1_DIGEST_SIZE];
        sha1_update(&sha1, left < dedup->chunk_bytes ? left : dedup->chunk_bytes,
                    (const uint8_t *)value.data + at);
        sha1_digest(&sha1, sizeof digest, digest);
        uint64_t bits;
        memcpy(&bits, digest, sizeof bits);
        size_t set = bits % dedup->sets;
        pthread_mutex_lock(&dedup->set_locks[set % LOCKS]);
        refer(&dedup->entries[set * WAYS], digest, &counts);
        pthread_mutex_unlock(&dedup->set_locks[set % LOCKS]);
    }
    pthread_mutex_lock(&dedup->counts_lock);
    dedup->counts.chunks += counts.chunks;
    dedup->counts.duplicates += counts.duplicates;
    dedup->counts.forgotten += counts.forgotten;
    pthread_mutex_unlock(&dedup->counts_lock);
}

void dedup_read_counters(struct dedup *dedup, double counters[STORE_COUNTERS]) {
    pthread_mutex_lock(&dedup->counts_lock);
    counters[STORE_CHUNKS] = (double)dedup->counts.chunks;
    counters[STORE_DUPLICATE_CHUNKS] = (double)dedup->counts.duplicates;
    counters[STORE_FORGOTTEN_CHUNKS] = (double)dedup->counts.forgotten;
    pthread_mutex_unlock(&dedup->counts_lock);
}
