/* measurementtype=hdrhistogram. */
#include <inttypes.h>
#include <math.h>

#include "common/clock.h"
#include "controller/ycsb/hdr.h"
#include "controller/ycsb/series.h"

struct hdr_series {
    struct series base;
    bool logged;
    int64_t logged_ns; /* from the start to the end of the last interval in the log */
    struct hdr interval, total;
};

static void add(struct series *series, int64_t ended_ns, uint64_t latency_us) {
    (void)ended_ns;
    hdr_record(&((struct hdr_series *)series)->interval, latency_us);
}

static double mean_us(const struct hdr *hdr) {
    return (double)hdr->sum_us / (double)hdr->count;
}

static bool log_interval(struct hdr_series *series, int64_t now_ns, struct error *err) {
    const struct series_setting *setting = series->base.setting;
    CLEANUP(buffer_release) struct buffer text = {0};
    AUTO_FREE char *path = xasprintf("%s%s.hdr", setting->client->hdr_prefix, series->base.name);
    bool first = !series->logged;
    if (first)
        hdr_log_head(series->base.name, clock_seconds(setting->wall_start_ns), &text);
    hdr_log_interval(&series->interval, clock_seconds(series->logged_ns),
                     clock_seconds(now_ns - setting->start_ns - series->logged_ns), &text);
    series->logged = true;
    series->logged_ns = now_ns - setting->start_ns;
    return series_write_file(path, first, &text, err);
}

static bool end_interval(struct series *base, int64_t now_ns, struct buffer *line,
                         struct error *err) {
    static const double percentiles[] = {50, 90, 99, 99.9, 99.99};
    struct hdr_series *series = (struct hdr_series *)base;
    const struct hdr *hdr = &series->interval;
    /* An empty interval shows zeros, as YCSB's does; its count says that they mean nothing. */
    buffer_printf(line, "[%s: Count=%" PRIu64 ", Max=%" PRId64 ", Min=%" PRId64 ", Avg=%s",
                  base->name, hdr->count, hdr_percentile(hdr, 100), hdr_percentile(hdr, 0),
                  java_two_places(hdr->count ? mean_us(hdr) : 0).text);
    for (size_t i = 0; i < COUNT_OF(percentiles); i++)
        buffer_printf(line, ", %g=%" PRId64, percentiles[i], hdr_percentile(hdr, percentiles[i]));
    buffer_append_text(line, "]");
    bool ok = !base->setting->client->hdr_log || log_interval(series, now_ns, err);
    hdr_move(&series->total, &series->interval);
    return ok;
}

static char *name_percentile(double percent) {
    static const char *const endings[] = {"th", "st", "nd", "rd"};
    int whole = (int)percent, last = whole % 10;
    if (whole != percent)
        return xasprintf("%sPercentileLatency(us)", java_double(percent).text);
    return xasprintf("%d%sPercentileLatency(us)", whole,
                     endings[last > 3 || whole / 10 == 1 ? 0 : last]);
}

static bool export_figures(struct series *base, struct exporter *exporter, struct error *err) {
    (void)err;
    const struct hdr *hdr = &((struct hdr_series *)base)->total;
    exporter_put_whole(exporter, base->name, "Operations", (int64_t)hdr->count);
    if (hdr->count == 0)
        return true;
    exporter_put_real(exporter, base->name, "AverageLatency(us)", mean_us(hdr));
    exporter_put_whole(exporter, base->name, "MinLatency(us)", hdr_percentile(hdr, 0));
    exporter_put_whole(exporter, base->name, "MaxLatency(us)", hdr_percentile(hdr, 100));
    for (const double *percent = base->setting->client->percentiles; !isnan(*percent); percent++) {
        AUTO_FREE char *name = name_percentile(*percent);
        exporter_put_whole(exporter, base->name, name, hdr_percentile(hdr, *percent));
    }
    return true;
}

static void export_details(const struct series *base, struct exporter *exporter) {
    const struct hdr *hdr = &((const struct hdr_series *)base)->total;
    for (unsigned i = 0; base->setting->client->list_buckets && i < hdr->used; i++) {
        if (hdr->buckets[i] == 0)
            continue;
        AUTO_FREE char *name = xasprintf("%" PRId64, hdr_bucket_top(i));
        exporter_put_real(exporter, base->name, name, (double)hdr->buckets[i]);
    }
}

const struct series_kind series_hdr = {
    sizeof(struct hdr_series), add, end_interval, export_figures, export_details, NULL};
