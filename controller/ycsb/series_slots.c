/* measurementtype=histogram and timeseries. Both add latencies up in slots: of one millisecond of
 * latency in the first, and of a stretch of the run in the second. */
#include <inttypes.h>
#include <stdlib.h>

#include "common/clock.h"
#include "controller/ycsb/series.h"

#define US_PER_MS 1000

struct slot {
    uint64_t count;
    uint64_t sum_us;
};

struct slot_series {
    struct series base;
    struct slot total, interval;
    uint64_t min_us, max_us;
    double sum_of_squares;
    struct slot *slots;
    size_t slot_count;
};

static void add_to(struct slot *slot, uint64_t latency_us) {
    slot->count++;
    slot->sum_us += latency_us;
}

static double mean_us(const struct slot *slot) {
    return (double)slot->sum_us / (double)slot->count;
}

static void add(struct slot_series *series, uint64_t slot, uint64_t latency_us) {
    if (series->total.count == 0 || latency_us < series->min_us)
        series->min_us = latency_us;
    if (latency_us > series->max_us)
        series->max_us = latency_us;
    series->sum_of_squares += (double)latency_us * (double)latency_us;
    while (series->slot_count <= slot)
        (void)ARRAY_PUSH(series->slots, series->slot_count);
    add_to(&series->slots[slot], latency_us);
    add_to(&series->total, latency_us);
    add_to(&series->interval, latency_us);
}

static void add_by_latency(struct series *series, int64_t ended_ns, uint64_t latency_us) {
    (void)ended_ns;
    uint64_t slot = latency_us / US_PER_MS, overflow = series->setting->client->buckets;
    add((struct slot_series *)series, slot < overflow ? slot : overflow, latency_us);
}

static void add_by_time(struct series *series, int64_t ended_ns, uint64_t latency_us) {
    uint64_t since_ms = (uint64_t)((ended_ns - series->setting->start_ns) / NS_PER_MS);
    add((struct slot_series *)series, since_ms / series->setting->client->granularity_ms,
        latency_us);
}

static bool end_interval(struct series *base, int64_t now_ns, struct buffer *line,
                         struct error *err) {
    (void)now_ns, (void)err;
    struct slot *interval = &((struct slot_series *)base)->interval;
    if (interval->count)
        buffer_printf(line, "[%s AverageLatency(us)=%s]", base->name,
                      java_two_places(mean_us(interval)).text);
    *interval = (struct slot){0};
    return true;
}

/* The foot of its bucket, as in YCSB. One that lies beyond the last bucket is left out. */
static void export_percentile(const struct slot_series *series, unsigned percent,
                              struct exporter *exporter) {
    AUTO_FREE char *name = xasprintf("%uthPercentileLatency(us)", percent);
    uint64_t seen = 0, slot = 0;
    while ((seen += series->slots[slot].count) * 100 < series->total.count * percent)
        slot++;
    if (slot < series->base.setting->client->buckets)
        exporter_put_whole(exporter, series->base.name, name, (int64_t)slot * US_PER_MS);
}

static bool export_figures(struct series *base, struct exporter *exporter, struct error *err) {
    (void)err;
    const struct slot_series *series = (struct slot_series *)base;
    exporter_put_whole(exporter, base->name, "Operations", (int64_t)series->total.count);
    if (series->total.count == 0)
        return true;
    double mean = mean_us(&series->total);
    exporter_put_real(exporter, base->name, "AverageLatency(us)", mean);
    if (base->kind == &series_buckets)
        exporter_put_real(exporter, base->name, "LatencyVariance(us)",
                          series->sum_of_squares / (double)series->total.count - mean * mean);
    exporter_put_whole(exporter, base->name, "MinLatency(us)", (int64_t)series->min_us);
    exporter_put_whole(exporter, base->name, "MaxLatency(us)", (int64_t)series->max_us);
    if (base->kind == &series_buckets) {
        export_percentile(series, 95, exporter);
        export_percentile(series, 99, exporter);
    }
    return true;
}

static void export_buckets(const struct series *base, struct exporter *exporter) {
    const struct slot_series *series = (const struct slot_series *)base;
    const struct client *client = base->setting->client;
    for (uint64_t i = 0; client->list_buckets && i <= client->buckets; i++) {
        AUTO_FREE char *name = xasprintf("%s%" PRIu64, i == client->buckets ? ">" : "", i);
        exporter_put_whole(exporter, base->name, name,
                           i < series->slot_count ? (int64_t)series->slots[i].count : 0);
    }
}

static void export_times(const struct series *base, struct exporter *exporter) {
    const struct slot_series *series = (const struct slot_series *)base;
    for (uint64_t i = 0; i < series->slot_count; i++) {
        AUTO_FREE char *name = xasprintf("%" PRIu64, i * base->setting->client->granularity_ms);
        if (series->slots[i].count)
            exporter_put_real(exporter, base->name, name, mean_us(&series->slots[i]));
    }
}

static void release(struct series *series) {
    free(((struct slot_series *)series)->slots);
}

const struct series_kind series_buckets = {sizeof(struct slot_series),
                                           add_by_latency,
                                           end_interval,
                                           export_figures,
                                           export_buckets,
                                           release};
const struct series_kind series_over_time = {
    sizeof(struct slot_series), add_by_time, end_interval, export_figures, export_times, release};
