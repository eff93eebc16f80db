/* YCSB's distributions of field and scan lengths. */
#pragma once

#include "common/memory.h"
#include "common/random.h"
#include "workloads/generators/zipfian.h"

enum lengths_kind { LENGTHS_UNIFORM, LENGTHS_ZIPFIAN, LENGTHS_CONSTANT, LENGTHS_HISTOGRAM };

struct lengths {
    enum lengths_kind kind;
    uint64_t least, most; /* both inclusive */
    struct zipfian zipfian;
    uint64_t block;
    const uint64_t *running_counts; /* of a histogram's buckets */
    size_t buckets;
};

/* For any kind but a histogram. A constant length is `most`. */
struct lengths lengths_make(enum lengths_kind kind, uint64_t least, uint64_t most);
/* From the text of a histogram file. Errors name `source` and the line. */
bool lengths_parse_histogram(struct lengths *lengths, const char *text, const char *source,
                             struct arena *arena, struct error *err);

uint64_t lengths_draw(const struct lengths *lengths, struct random *random);
double lengths_mean(const struct lengths *lengths);
