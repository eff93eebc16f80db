#include "workloads/generators/chooser.h"

#include "workloads/generators/keys.h"
#include "workloads/generators/portable_math.h"

/* YCSB ranks this many items whatever the number of records, and folds them onto the records. */
#define SCRAMBLED_ITEMS UINT64_C(10000000001)

static uint64_t draw_uniform(struct chooser *chooser, struct random *random, uint64_t records) {
    (void)records;
    return chooser->config.first + random_below(random, chooser->config.count);
}

static uint64_t draw_zipfian(struct chooser *chooser, struct random *random, uint64_t records) {
    (void)records;
    uint64_t rank = zipfian_rank(&chooser->zipfian, random_unit(random));
    return chooser->config.first + key_hash(rank) % chooser->config.zipfian_span;
}

static uint64_t draw_latest(struct chooser *chooser, struct random *random, uint64_t records) {
    uint64_t newest = records - 1;
    if (newest > chooser->zipfian.items)
        zipfian_grow(&chooser->zipfian, newest);
    return newest - zipfian_rank(&chooser->zipfian, random_unit(random));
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
    [CHOOSER_UNIFORM] = draw_uniform,         [CHOOSER_ZIPFIAN] = draw_zipfian,
    [CHOOSER_LATEST] = draw_latest,           [CHOOSER_HOTSPOT] = draw_hotspot,
    [CHOOSER_EXPONENTIAL] = draw_exponential, [CHOOSER_SEQUENTIAL] = draw_sequential,
};

struct chooser chooser_make(const struct chooser_config *config, uint64_t records,
                            _Atomic uint64_t *sequence) {
    uint64_t items = SCRAMBLED_ITEMS;
    if (config->kind == CHOOSER_LATEST)
        items = records > 1 ? records - 1 : 1;
    return (struct chooser){*config, zipfian_make(items, ZIPFIAN_YCSB_THETA), sequence};
}

uint64_t chooser_next(struct chooser *chooser, struct random *random, uint64_t records) {
    for (;;) {
        uint64_t index = draws[chooser->config.kind](chooser, random, records);
        if (index < records)
            return index;
    }
}
