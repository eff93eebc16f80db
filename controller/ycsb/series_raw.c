/* measurementtype=raw: every latency, kept in memory so that no file is written during the run. */
#include <inttypes.h>
#include <stdlib.h>

#include "common/clock.h"
#include "controller/ycsb/series.h"

#define WRITE_BYTES ((size_t)1 << 20)

struct point {
    int64_t ended_ns;
    int64_t latency_us;
};

struct raw_series {
    struct series base;
    struct point *points;
    size_t count;
    size_t interval_start;
};

static void add(struct series *base, int64_t ended_ns, uint64_t latency_us) {
    struct raw_series *series = (struct raw_series *)base;
    *ARRAY_PUSH(series->points, series->count) = (struct point){ended_ns, (int64_t)latency_us};
}

static double mean_since(const struct raw_series *series, size_t first) {
    double sum_us = 0;
    for (size_t i = first; i < series->count; i++)
        sum_us += (double)series->points[i].latency_us;
    return sum_us / (double)(series->count - first);
}

static bool end_interval(struct series *base, int64_t now_ns, struct buffer *line,
                         struct error *err) {
    (void)now_ns, (void)err;
    struct raw_series *series = (struct raw_series *)base;
    if (series->count > series->interval_start)
        buffer_printf(line, "%s count: %zu, average latency(us): %.2f", base->name,
                      series->count - series->interval_start,
                      mean_since(series, series->interval_start));
    series->interval_start = series->count;
    return true;
}

static int compare_at(const void *a, const void *b, void *offset) {
    int64_t left = *(const int64_t *)((const char *)a + *(size_t *)offset);
    int64_t right = *(const int64_t *)((const char *)b + *(size_t *)offset);
    return (left > right) - (left < right);
}

static void sort_by(struct raw_series *series, size_t offset) {
    if (series->count)
        qsort_r(series->points, series->count, sizeof *series->points, compare_at, &offset);
}

static bool write_points(struct raw_series *series, struct error *err) {
    const struct series_setting *setting = series->base.setting;
    CLEANUP(buffer_release) struct buffer text = {0};
    sort_by(series, offsetof(struct point, ended_ns));
    buffer_printf(&text, "%s latency raw data: op, timestamp(ms), latency(us)\n",
                  series->base.name);
    for (size_t i = 0; i < series->count; i++) {
        int64_t wall_ns = setting->wall_start_ns + series->points[i].ended_ns - setting->start_ns;
        buffer_printf(&text, "%s,%" PRId64 ",%" PRId64 "\n", series->base.name, wall_ns / NS_PER_MS,
                      series->points[i].latency_us);
        if (text.length < WRITE_BYTES)
            continue;
        if (!series_write_file(setting->client->raw_path, false, &text, err))
            return false;
        text.length = 0;
    }
    return series_write_file(setting->client->raw_path, false, &text, err);
}

static bool export_figures(struct series *base, struct exporter *exporter, struct error *err) {
    static const double shares[] = {0.01, 0.05, 0.5, 0.9, 0.95, 0.99, 0.999, 0.9999};
    struct raw_series *series = (struct raw_series *)base;
    bool written = write_points(series, err);
    exporter_put_whole(exporter, base->name, "Total Operations", (int64_t)series->count);
    if (series->count == 0 || base->setting->client->raw_only)
        return written;
    sort_by(series, offsetof(struct point, latency_us));
    exporter_put_whole(exporter, base->name, "Below is a summary of latency in microseconds:", -1);
    exporter_put_real(exporter, base->name, "Average", mean_since(series, 0));
    exporter_put_whole(exporter, base->name, "Min", series->points[0].latency_us);
    exporter_put_whole(exporter, base->name, "Max", series->points[series->count - 1].latency_us);
    for (size_t i = 0; i < COUNT_OF(shares); i++) {
        AUTO_FREE char *name = xasprintf("p%g", 100 * shares[i]);
        exporter_put_whole(exporter, base->name, name,
                           series->points[(size_t)((double)series->count * shares[i])].latency_us);
    }
    return written;
}

static void release(struct series *series) {
    free(((struct raw_series *)series)->points);
}

const struct series_kind series_raw = {
    sizeof(struct raw_series), add, end_interval, export_figures, NULL, release};
