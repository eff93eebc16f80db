/* Of every `stride` reads of a thread, one at a random place is probed and counted `stride` times.
 * The choice is made before the read and knows nothing of it, so the totals are unbiased. The
 * stride follows the whole store's rate, so that probing costs the same however many threads run.
 * Threads touch shared memory only when the kernel's coarse clock has ticked. */
#include "kvserver/rocksdb/tally.h"

#include <math.h>

#include "common/clock.h"

#define MOST_PROBES_PER_S 1000
#define WINDOW_NS (50 * NS_PER_MS)

void tally_board_init(struct tally_board *board, bool synced) {
    pthread_mutex_init(&board->lock, NULL);
    board->synced = synced;
    board->stride = 1;
    board->window_start_ns = clock_read_ns(CLOCK_MONOTONIC_COARSE);
}

void tally_join(struct tally *tally, struct tally_board *board) {
    tally->board = board;
    tally->random.state = random_fresh_seed();
    pthread_mutex_lock(&board->lock);
    LIST_INSERT_HEAD(&board->tallies, tally, link);
    pthread_mutex_unlock(&board->lock);
}

void tally_leave(struct tally *tally) {
    struct tally_board *board = tally->board;
    pthread_mutex_lock(&board->lock);
    LIST_REMOVE(tally, link);
    for (size_t i = 0; i < TALLY_COUNTS; i++)
        board->retired[i] += tally->counts[i];
    pthread_mutex_unlock(&board->lock);
}

static void begin_stride(struct tally *tally) {
    tally->stride = atomic_load_explicit(&tally->board->stride, memory_order_relaxed);
    tally->position = 0;
    tally->chosen = (uint32_t)random_below(&tally->random, tally->stride);
}

static void follow_rate(struct tally *tally, int64_t now_ns) {
    struct tally_board *board = tally->board;
    board->window_reads += tally->unreported_reads;
    tally->unreported_reads = 0;
    tally->tick_ns = now_ns;
    int64_t start_ns = board->window_start_ns;
    if (now_ns - start_ns >= WINDOW_NS &&
        atomic_compare_exchange_strong(&board->window_start_ns, &start_ns, now_ns)) {
        double reads = (double)atomic_exchange(&board->window_reads, 0);
        board->stride =
            1 + (uint32_t)(reads / clock_seconds(now_ns - start_ns) / MOST_PROBES_PER_S);
    }
    /* After a sharp fall in the rate, the rest of a long stride would leave seconds unseen. */
    if (board->stride < tally->stride / 2)
        begin_stride(tally);
}

uint32_t tally_choose(struct tally *tally) {
    int64_t now_ns = clock_read_ns(CLOCK_MONOTONIC_COARSE);
    tally->unreported_reads++;
    if (now_ns != tally->tick_ns)
        follow_rate(tally, now_ns);
    if (tally->position == tally->stride)
        begin_stride(tally);
    return tally->position++ == tally->chosen ? tally->stride : 0;
}

/* RocksDB charges a stall or a sync to the leader of a group of writers alone, though all of them
 * wait for it. Their wait is shared out as the leaders' time was spent. A log that is not synced
 * gets no share: waiting behind a copy into the page cache is not waiting for the medium. */
static void share_out_queue(struct tally_board *board, const double gained[TALLY_COUNTS]) {
    double led_s = gained[STORE_STALL_S] + gained[STORE_SYNC_WAIT_S] + gained[TALLY_WRITE_WORK_S];
    if (led_s <= 0)
        return;
    board->queued_stall_s += gained[TALLY_WRITE_QUEUE_S] * gained[STORE_STALL_S] / led_s;
    if (board->synced)
        board->queued_sync_s += gained[TALLY_WRITE_QUEUE_S] * gained[STORE_SYNC_WAIT_S] / led_s;
}

/* As a share of the gets, which are counted exactly, hits can never outnumber them. */
static void scale_memtable_hits(struct tally_board *board, const double gained[TALLY_COUNTS]) {
    double hits = gained[STORE_MEMTABLE_HITS], probed = gained[TALLY_PROBED_GETS];
    if (probed > 0)
        board->hit_share = hits < probed ? hits / probed : 1;
    board->memtable_hits += board->hit_share * gained[STORE_GETS];
}

static void forget_unknown(const struct tally_board *board, double counters[STORE_COUNTERS]) {
    if (board->unprobed)
        counters[STORE_BUSY_S] = NAN;
    if (board->unprobed || board->blocks_unknown)
        counters[STORE_BLOCKS_ASKED] = counters[STORE_BLOCKS_CACHED] =
            counters[STORE_BLOCKS_PAGED] = NAN;
    if (board->unprobed || board->times_unknown)
        counters[STORE_MEMTABLE_HITS] = counters[STORE_READ_WAIT_S] = counters[STORE_STALL_S] =
            counters[STORE_SYNC_WAIT_S] = NAN;
}

void tally_board_read(struct tally_board *board, double counters[STORE_COUNTERS]) {
    double gained[TALLY_COUNTS];
    pthread_mutex_lock(&board->lock);
    for (size_t i = 0; i < TALLY_COUNTS; i++) {
        double sum = board->retired[i];
        for (struct tally *tally = LIST_FIRST(&board->tallies); tally;
             tally = LIST_NEXT(tally, link))
            sum += tally->counts[i];
        /* Adding in another order can lose the last digit, and a total must never fall. */
        gained[i] = sum > board->last_sums[i] ? sum - board->last_sums[i] : 0;
        board->last_sums[i] += gained[i];
    }
    share_out_queue(board, gained);
    scale_memtable_hits(board, gained);
    for (size_t i = STORE_GETS; i <= STORE_SYNC_WAIT_S; i++)
        counters[i] = board->last_sums[i];
    counters[STORE_MEMTABLE_HITS] = board->memtable_hits;
    counters[STORE_STALL_S] += board->queued_stall_s;
    counters[STORE_SYNC_WAIT_S] += board->queued_sync_s;
    forget_unknown(board, counters);
    pthread_mutex_unlock(&board->lock);
}
