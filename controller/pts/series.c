#include "controller/pts/series.h"

#include <math.h>
#include <sys/param.h>

#include "common/memory.h"
#include "reports/page/field.h"

static double iops(const struct pts_sample *sample) {
    return (double)(sample->reads + sample->writes) / sample->seconds;
}

static double megabytes_per_second(const struct pts_sample *sample) {
    return (double)sample->bytes / 1e6 / sample->seconds;
}

static double mean_latency_ms(const struct pts_sample *sample) {
    return sample->mean_latency_ms;
}

static const struct metric {
    const char *key;
    double (*of)(const struct pts_sample *sample);
} metrics[] = {
    {"iops", iops}, {"mb_per_s", megabytes_per_second}, {"mean_latency_ms", mean_latency_ms}};

static const struct metric *metric_of(const struct pts_test *test) {
    const struct metric *metric = metrics;
    while (metric < metrics + COUNT_OF(metrics) - 1 && !string_equal(metric->key, test->metric))
        metric++;
    return metric;
}

static struct steady judge_window(const struct metric *metric, const struct pts_series *series,
                                  const struct pts_window *window) {
    double values[STEADY_WINDOW];
    for (size_t i = 0; i < window->count; i++)
        values[i] = metric->of(&series->samples[window->first + i * window->stride]);
    return steady_judge(values, window->count);
}

/* The last five of the rounds whose number, from 1, is a multiple of the stride. */
static struct pts_window last_window(size_t rounds, size_t stride) {
    size_t tracked = rounds / stride, count = MIN(tracked, STEADY_WINDOW);
    return (struct pts_window){STEADY_REACHED, (tracked - count + 1) * stride - 1, count, stride};
}

struct pts_window pts_series_judge(const struct pts_test *test, const struct pts_series *series,
                                   size_t series_count, size_t rounds) {
    struct pts_window window = last_window(rounds, test->saturates ? PTS_SATURATION_STRIDE : 1);
    enum steady_state worst = STEADY_REACHED;
    for (size_t i = 0; i < series_count; i++) {
        enum steady_state state = judge_window(metric_of(test), &series[i], &window).state;
        if (series[i].tracked && state < worst)
            worst = state;
    }
    if (worst != STEADY_REACHED)
        window = last_window(rounds, 1);
    window.state = worst;
    return window;
}

static json_t *sample_to_json(const struct pts_sample *sample) {
    json_t *round =
        json_pack("{s:I, s:I, s:I, s:f, s:o}", "reads", (json_int_t)sample->reads, "writes",
                  (json_int_t)sample->writes, "bytes", (json_int_t)sample->bytes, "seconds",
                  sample->seconds, "max_latency_ms", field_new_number(sample->max_latency_ms));
    for (size_t i = 0; i < COUNT_OF(metrics); i++)
        json_object_set_new(round, metrics[i].key, field_new_number(metrics[i].of(sample)));
    return round;
}

json_t *pts_series_to_json(const struct pts_test *test, const struct pts_series *series,
                           size_t rounds, const struct pts_window *window) {
    json_t *point = json_pack("{s:i, s:i}", "read_percent", series->load.read_percent,
                              "block_bytes", series->load.block_bytes);
    for (size_t i = 0; i < COUNT_OF(metrics); i++)
        json_object_set_new(point, metrics[i].key,
                            field_new_number(judge_window(&metrics[i], series, window).mean));
    double longest_ms = NAN;
    for (size_t i = 0; i < window->count; i++)
        longest_ms =
            fmax(longest_ms, series->samples[window->first + i * window->stride].max_latency_ms);
    json_object_set_new(point, "max_latency_ms", field_new_number(longest_ms));
    struct steady steady = judge_window(metric_of(test), series, window);
    json_object_set_new(point, "tracked",
                        series->tracked
                            ? json_pack("{s:o, s:o}", "range", field_new_number(steady.range),
                                        "slope", field_new_number(steady.slope))
                            : json_null());
    json_t *list = json_array();
    for (size_t i = 0; i < rounds; i++)
        json_array_append_new(list, sample_to_json(&series->samples[i]));
    json_object_set_new(point, "rounds", list);
    return point;
}
