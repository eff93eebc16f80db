#include "workloads/generators/chooser.h"

#include "workloads/generators/keys.h"
#include "workloads/generators/portable_math.h"

/* YCSB ranks this many items whatever the number of records, and folds them onto the records. */
#define SCRAMBLED_ITEMS UINT64_C(10000000001)

static uint64_t draw_uniform(struct chooser *chooser, struct random *random, uint64_t records) {
    (void)records;
    return chooser->config.first + random_below(random, chooser->config.count);
}

static uint64_t draw_rank(const struct chooser *chooser, struct random *random) {
    return chooser->exact ? true_zipfian_draw(&chooser->true_zipfian, random)
                          : zipfian_rank(&chooser->zipfian, random_unit(random));
}

/* One draw is a long chain of steps that each wait for the last. The processor overlaps the chains
 * of a batch, which it cannot do across the clock reads between operations. */
static void refill_batch(struct chooser *chooser, struct random *random) {
    for (unsigned i = 0; i < CHOOSER_BATCH; i++)
        chooser->batch[i] = draw_rank(chooser, random);
    for (unsigned i = 0; i < CHOOSER_BATCH; i++)
        chooser->batch[i] =
            chooser->config.first + key_hash(chooser->batch[i]) % chooser->config.zipfian_span;
    chooser->batch_left = CHOOSER_BATCH;
}

static uint64_t draw_zipfian(struct chooser *chooser, struct random *random, uint64_t records) {
    (void)records;
    if (chooser->batch_left == 0)
        refill_batch(chooser, random);
    return chooser->batch[CHOOSER_BATCH - chooser->batch_left--];
}

static uint64_t draw_true_zipfian(struct chooser *chooser, struct random *random,
                                  uint64_t records) {
    (void)records;
    unsigned __int128 distance = (unsigned __int128)draw_rank(chooser, random) * chooser->stride;
    return chooser->config.first + (uint64_t)(distance % chooser->config.count);
}

static uint64_t draw_latest(struct chooser *chooser, struct random *random, uint64_t records) {
    uint64_t newest = records - 1;
    if (chooser->exact && newest > chooser->true_zipfian.items)
        chooser->true_zipfian = true_zipfian_make(newest, chooser->config.zipfian_constant);
    if (!chooser->exact && newest > chooser->zipfian.items)
        zipfian_grow(&chooser->zipfian, newest);
    return newest - draw_rank(chooser, random);
}

static uint64_t draw_hotspot(struct chooser *chooser, struct random *random, uint64_t records) {
    (void)records;
    const struct chooser_config *config = &chooser->config;
    if (random_unit(random) < config->hot_share)
        return config->first + random_below(random, config->hot_count);
    return config->first + config->hot_count +
           random_below(random, config->count - config->hot_count);
}

static uint64_t draw_exponential(struct chooser *chooser, struct random *random, uint64_t records) {
    double distance = -portable_log(1 - random_unit(random)) * chooser->config.mean_distance;
    return distance < (double)records ? records - 1 - (uint64_t)distance : records;
}

static uint64_t draw_sequential(struct chooser *chooser, struct random *random, uint64_t records) {
    (void)random;
    (void)records;
    uint64_t turn = atomic_fetch_add_explicit(chooser->sequence, 1, memory_order_relaxed);
    return chooser->config.first + turn % chooser->config.count;
}

/* A draw of `records` or more is thrown away. */
static uint64_t (*const draws[])(struct chooser *, struct random *, uint64_t records) = {
    [CHOOSER_UNIFORM] = draw_uniform,
    [CHOOSER_ZIPFIAN] = draw_zipfian,
    [CHOOSER_LATEST] = draw_latest,
    [CHOOSER_HOTSPOT] = draw_hotspot,
    [CHOOSER_EXPONENTIAL] = draw_exponential,
    [CHOOSER_SEQUENTIAL] = draw_sequential,
    [CHOOSER_TRUE_ZIPFIAN] = draw_true_zipfian,
};

static bool share_a_factor(uint64_t a, uint64_t b) {
    while (b) {
        uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a > 1;
}

/* It reaches every index once, and at the golden section it keeps hot records far apart. */
static uint64_t find_stride(uint64_t count) {
    uint64_t stride = (uint64_t)((double)count * 0.6180339887);
    while (share_a_factor(stride, count))
        stride++;
    return stride;
}

struct chooser chooser_make(const struct chooser_config *config, uint64_t records,
                            _Atomic uint64_t *sequence) {
    uint64_t items = SCRAMBLED_ITEMS;
    if (config->kind == CHOOSER_LATEST)
        items = records > 1 ? records - 1 : 1;
    struct chooser chooser = {.config = *config, .sequence = sequence};
    if (config->kind == CHOOSER_TRUE_ZIPFIAN) {
        items = config->count;
        chooser.stride = find_stride(items);
    }
    chooser.exact =
        config->kind == CHOOSER_TRUE_ZIPFIAN || config->zipfian_constant > ZIPFIAN_MOST_THETA;
    if (chooser.exact)
        chooser.true_zipfian = true_zipfian_make(items, config->zipfian_constant);
    else
        chooser.zipfian = zipfian_make(items, config->zipfian_constant);
    return chooser;
}

uint64_t chooser_next(struct chooser *chooser, struct random *random, uint64_t records) {
    for (;;) {
        uint64_t index = draws[chooser->config.kind](chooser, random, records);
        if (index < records)
            return index;
    }
}
