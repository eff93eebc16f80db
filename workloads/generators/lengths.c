#include "workloads/generators/lengths.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#define MOST_BLOCK INT32_MAX
#define MOST_TOTAL_COUNT (UINT64_C(1) << 53)

struct lengths lengths_make(enum lengths_kind kind, uint64_t least, uint64_t most) {
    struct lengths lengths = {.kind = kind, .least = least, .most = most};
    if (kind == LENGTHS_CONSTANT)
        lengths.least = most;
    if (kind == LENGTHS_ZIPFIAN)
        lengths.zipfian = zipfian_make(most - least + 1, ZIPFIAN_YCSB_THETA);
    return lengths;
}

/* Two of upstream's slips are kept, so that a file gives the same sizes here: the last bucket has
 * the length of the one before it, and the first takes one count from the end. */
static uint64_t histogram_length(const struct lengths *lengths, double unit) {
    size_t low = 0, high = lengths->buckets - 1;
    uint64_t number = (uint64_t)(unit * (double)lengths->running_counts[high]);
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (lengths->running_counts[middle] >= number)
            high = middle;
        else
            low = middle + 1;
    }
    return low + 1 < lengths->buckets ? (low + 1) * lengths->block : lengths->most;
}

static uint64_t length_at(const struct lengths *lengths, double unit) {
    if (lengths->kind == LENGTHS_HISTOGRAM)
        return histogram_length(lengths, unit);
    if (lengths->kind == LENGTHS_ZIPFIAN)
        return lengths->least + zipfian_rank(&lengths->zipfian, unit);
    return lengths->least + (uint64_t)(unit * (double)(lengths->most - lengths->least + 1));
}

uint64_t lengths_draw(const struct lengths *lengths, struct random *random) {
    return lengths->least == lengths->most ? lengths->most
                                           : length_at(lengths, random_unit(random));
}

/* Length never falls as the unit rises, so the error is below (most - least) / steps. */
double lengths_mean(const struct lengths *lengths) {
    if (lengths->kind == LENGTHS_CONSTANT || lengths->kind == LENGTHS_UNIFORM)
        return (double)(lengths->least + lengths->most) / 2;
    const int steps = 1 << 16;
    double sum = 0;
    for (int step = 0; step < steps; step++)
        sum += (double)length_at(lengths, (step + 0.5) / steps);
    return sum / steps;
}

static bool parse_count(const char *word, uint64_t most, uint64_t *count) {
    if (!word || !isdigit((unsigned char)*word))
        return false;
    char *end;
    *count = strtoull(word, &end, 10);
    return !*end && *count <= most;
}

static bool parse_line(struct lengths *lengths, char *line, uint64_t *running_counts,
                       struct error *err) {
    char *rest;
    const char *first = strtok_r(line, " \t", &rest);
    if (!first)
        return true;
    const char *second = strtok_r(NULL, " \t", &rest);
    bool two_words = !strtok_r(NULL, " \t", &rest);
    if (lengths->block == 0) {
        if (!two_words || strcasecmp(first, "BlockSize") != 0 ||
            !parse_count(second, MOST_BLOCK, &lengths->block) || lengths->block == 0)
            return error_input(err, "begin with BlockSize, a tab and a number of bytes");
        return true;
    }
    uint64_t bucket, count, total = lengths->buckets ? running_counts[lengths->buckets - 1] : 0;
    if (!two_words || !parse_count(first, SIZE_MAX, &bucket) || bucket != lengths->buckets ||
        !parse_count(second, MOST_TOTAL_COUNT - total, &count))
        return error_input(err, "write the next bucket's number, %zu, a tab and its count",
                           lengths->buckets);
    running_counts[lengths->buckets++] = total + count;
    return true;
}

bool lengths_parse_histogram(struct lengths *lengths, const char *text, const char *source,
                             struct arena *arena, struct error *err) {
    /* A bucket's line has at least three characters. */
    uint64_t *running_counts = arena_alloc(arena, strlen(text) / 3 + 1, sizeof *running_counts);
    *lengths = (struct lengths){.kind = LENGTHS_HISTOGRAM, .running_counts = running_counts};
    char *rest = arena_own(arena, xstrdup(text));
    for (unsigned line = 1; rest; line++)
        if (!parse_line(lengths, strsep(&rest, "\n"), running_counts, err))
            return error_context(err, "%s:%u", source, line);
    if (lengths->buckets < 2 || running_counts[lengths->buckets - 1] == 0)
        return error_input(err, "%s: give at least two buckets, and a count above 0", source);
    lengths->least = lengths->block;
    lengths->most = (lengths->buckets - 1) * lengths->block;
    return true;
}
