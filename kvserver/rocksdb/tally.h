/* Counts that each thread keeps for itself and any thread can add up, and the choice of the reads
 * that are worth a close look. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <sys/queue.h>

#include "common/random.h"
#include "kvserver/store.h"

/* These follow the store's own counters, which tally_board_read derives in part from them. */
enum tally_extra {
    TALLY_PROBED_GETS = STORE_COUNTERS, /* weighted, as STORE_MEMTABLE_HITS is in a tally */
    TALLY_WRITE_WORK_S,                 /* writers' time that is neither stall, log nor queue */
    TALLY_WRITE_QUEUE_S,                /* writers waiting behind their group's leader */
    TALLY_COUNTS
};

struct tally {
    struct tally_board *board;
    LIST_ENTRY(tally) link;
    _Atomic double counts[TALLY_COUNTS];

    struct random random;
    int64_t tick_ns;
    uint64_t unreported_reads;
    uint32_t stride, position, chosen;
};

struct tally_board {
    bool synced, unprobed;
    bool blocks_unknown, times_unknown; /* RocksDB does not count or time them */
    int perf_level;
    _Atomic uint32_t stride;
    _Atomic int64_t window_start_ns;
    _Atomic uint64_t window_reads;

    pthread_mutex_t lock; /* for all that follows */
    LIST_HEAD(, tally) tallies;
    double retired[TALLY_COUNTS];
    double last_sums[TALLY_COUNTS];
    double hit_share, memtable_hits, queued_stall_s, queued_sync_s;
};

/* Both start from zeroed memory. `synced`: writes wait for the log to reach the medium. */
void tally_board_init(struct tally_board *board, bool synced);
void tally_join(struct tally *tally, struct tally_board *board);
void tally_leave(struct tally *tally);

/* Only the owning thread adds, so this needs no read-modify-write instruction. */
static inline void tally_add(struct tally *tally, int which, double amount) {
    double count = atomic_load_explicit(&tally->counts[which], memory_order_relaxed);
    atomic_store_explicit(&tally->counts[which], count + amount, memory_order_relaxed);
}

/* Call before each read. Gives 0, or the number of reads that this one is to stand for. */
uint32_t tally_choose(struct tally *tally);

/* Fills the counters from STORE_GETS to STORE_SYNC_WAIT_S. */
void tally_board_read(struct tally_board *board, double counters[STORE_COUNTERS]);
