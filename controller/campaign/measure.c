/* measure: how each point is taken. */
#include <math.h>
#include <stdlib.h>

#include "common/clock.h"
#include "controller/campaign/sections.h"

#define AT(field) offsetof(struct measure, field)
#define AGE_HELP "auto, none, or a size to write such as 20GiB"
#define DEFAULT_MAX_BATCH "2h"
#define MAX_AGE_BYTES 0x1p50

static const char *const cachings[] = {"normal", "off", NULL};
static const char *const reloads[] = {"sweep", "always", NULL};

const struct option_row measure_rows[] = {
    {"threads", OPTION_NODE, AT(threads_node), .help = "auto, or a list such as [4, 16]"},
    {"max_threads", OPTION_COUNT, AT(max_threads), .fallback = "256", .min = 2,
     .max = API_MAX_THREADS, .help = "where the search for threads ends"},
    {"media", OPTION_NODE, AT(media_node), .help = "auto, or a list such as [1, 4, 8]"},
    {"round", OPTION_DURATION, AT(round_ns), .fallback = "60s", .min = 0.05, .max = 86400,
     .help = "such as 60s"},
    {"max_rounds", OPTION_COUNT, AT(max_rounds), .fallback = "25", .min = 1, .max = 10000,
     .help = "5 or more can show a steady state"},
    {"warmup", OPTION_DURATION, AT(warmup_ns), .max = 86400, .help = "such as 60s"},
    {"age", OPTION_NODE, AT(age_node), .help = AGE_HELP},
    {"max_batch", OPTION_DURATION, AT(max_batch_ns), .fallback = DEFAULT_MAX_BATCH, .min = 0.05,
     .max = 7 * 86400, .help = "how far a round may be lengthened, such as 2h"},
    {"caching", OPTION_CHOICE, AT(caching), .fallback = "normal", .choices = cachings},
    {"repeats", OPTION_COUNT, AT(repeats), .fallback = "1", .min = 1, .max = 100,
     .help = "how often each winner is measured, from the purge"},
    {"reload", OPTION_CHOICE, AT(reload), .fallback = "sweep", .choices = reloads},
    {"load_rate", OPTION_NUMBER, AT(load_rate), .fallback = "0",
     .help = "records a second on each medium; 0 is no limit"},
    {"idle", OPTION_DURATION, AT(idle_ns), .max = 86400,
     .help = "the meters' baseline, such as 30s"},
    {"sample", OPTION_DURATION, AT(sample_ns), .min = 0.1, .max = 60, .help = "such as 1s"},
    {"seed", OPTION_COUNT, AT(seed), .help = "a whole number, from an earlier report"},
    {"latency_limit", OPTION_NODE, AT(latency_limit_node),
     .help = "{latency: 5ms, percentile: 99}"},
    {0},
};

const struct option_row latency_limit_rows[] = {
    {"latency", OPTION_DURATION, offsetof(struct latency_limit, latency_ns), .required = true,
     .min = 1e-6, .max = 3600, .help = "such as 5ms"},
    {"percentile", OPTION_NUMBER, offsetof(struct latency_limit, percentile), .fallback = "99",
     .min = 1, .max = 100, .help = "such as 99.9"},
    {0},
};

static int compare_counts(const void *left, const void *right) {
    unsigned a = *(const unsigned *)left, b = *(const unsigned *)right;
    return (a > b) - (a < b);
}

bool campaign_read_counts(struct campaign *campaign, const struct node *node, unsigned most,
                          struct counts *counts, struct error *err) {
    *counts = (struct counts){0};
    if (!node || (node->text && strcasecmp(node->text, "auto") == 0))
        return true;
    const struct option_row row = {
        .type = OPTION_COUNT, .min = 1, .max = most, .help = "auto, or a list such as [4, 16]"};
    struct node_list list = node_as_list(node);
    if (list.count == 0)
        return node_error(node, err, "the list is empty; write %s", row.help);
    counts->values = arena_alloc(&campaign->arena, list.count, sizeof *counts->values);
    for (size_t i = 0; i < list.count; i++) {
        uint64_t value;
        if (!options_read_value(&list.items[i], &row, &value, &campaign->arena, err))
            return false;
        for (size_t earlier = 0; earlier < i; earlier++)
            if (counts->values[earlier] == value)
                return node_error(&list.items[i], err, "%s is listed twice; remove one",
                                  list.items[i].text);
        counts->values[counts->count++] = (unsigned)value;
    }
    qsort(counts->values, counts->count, sizeof *counts->values, compare_counts);
    return true;
}

static bool is_given(const struct node *map, const char *key) {
    const struct node *node = node_find(map, key);
    return node && node->kind != NODE_NULL;
}

static int64_t clamp(int64_t value, int64_t least, int64_t most) {
    return value < least ? least : value > most ? most : value;
}

/* A duration alone is a limit on the 99th percentile. */
static bool read_latency_limit(const struct node *node, struct campaign *campaign,
                               struct error *err) {
    struct latency_limit *limit = &campaign->measure.latency_limit;
    limit->percentile = 99;
    if (!node)
        return true;
    if (node->kind == NODE_MAP)
        return options_read(node, latency_limit_rows, limit, &campaign->arena, err);
    return options_read_value(node, latency_limit_rows, &limit->latency_ns, &campaign->arena, err);
}

static bool read_age(const struct node *node, struct campaign *campaign, struct error *err) {
    static const struct option_row size = {
        .type = OPTION_BYTES, .min = 1, .max = MAX_AGE_BYTES, .help = AGE_HELP};
    struct measure *measure = &campaign->measure;
    if (!node || (node->text && strcasecmp(node->text, "auto") == 0))
        return true;
    measure->age = node->text && strcasecmp(node->text, "none") == 0 ? AGE_NONE : AGE_SIZE;
    return measure->age == AGE_NONE ||
           options_read_value(node, &size, &measure->age_bytes, &campaign->arena, err);
}

bool section_read_measure(const struct node *map, struct campaign *campaign, struct error *err) {
    struct measure *measure = &campaign->measure;
    measure->seeded = is_given(map, "seed");
    if (!is_given(map, "warmup"))
        measure->warmup_ns = measure->round_ns;
    if (!is_given(map, "sample"))
        measure->sample_ns = clamp(measure->round_ns / 4, 100 * NS_PER_MS, NS_PER_S);
    if (!is_given(map, "idle"))
        measure->idle_ns = clamp(measure->round_ns, 2 * NS_PER_S, 30 * NS_PER_S);
    return read_age(measure->age_node, campaign, err) &&
           read_latency_limit(measure->latency_limit_node, campaign, err) &&
           campaign_read_counts(campaign, measure->threads_node, API_MAX_THREADS, &measure->threads,
                                err) &&
           campaign_read_counts(campaign, measure->media_node, API_MAX_MEDIA, &measure->media, err);
}
