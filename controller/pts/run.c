#include "controller/pts/run.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/log.h"
#include "common/memory.h"
#include "common/random.h"
#include "controller/pts/series.h"
#include "precondition/io/io.h"
#include "reports/page/field.h"
#include "reports/pts/pts.h"

struct run {
    const struct pts_settings *settings;
    struct guard *guard;
    const struct pts_observer *observer;
    json_t *results;
    struct random seeds;
    struct precondition_progress progress;
    /* Of the cycle under way. */
    json_t *cycle;
    struct precondition_outcome prepared;
    struct pts_series *series;
    size_t series_count, rounds;
};

static void show_progress(void *device, const char *step, double fraction) {
    if (isnan(fraction))
        log_status("%s: %s", (const char *)device, step);
    else
        log_status("%s: %s, %.0f %%", (const char *)device, step, 100 * fraction);
}

static bool save(const struct run *run, struct error *err) {
    return run->observer->save(run->observer->context, run->results, err);
}

static bool fill(struct run *run, unsigned block_bytes, json_t *preparation, struct error *err) {
    dev_t number = guard_identity(run->guard)->number;
    struct device_counters before, after;
    int64_t start_ns = clock_now_ns();
    if (!device_read_counters(number, &before, err) ||
        !precondition_fill(run->guard, block_bytes, random_next(&run->seeds), &run->progress,
                           &run->prepared, err) ||
        !device_read_counters(number, &after, err))
        return false;
    uint64_t counted = after.written_bytes - before.written_bytes;
    /* Some devices keep no counters, such as an NVMe namespace reached by several paths. */
    json_object_set_new(json_object_get(run->results, "settings"), "engine",
                        json_string(run->prepared.engine));
    json_object_set_new(preparation, "fill",
                        json_pack("{s:i, s:I, s:o, s:f}", "block_bytes", block_bytes, "bytes",
                                  (json_int_t)run->prepared.filled_bytes, "counted_bytes",
                                  counted ? json_integer((json_int_t)counted) : json_null(),
                                  "seconds", clock_seconds(clock_now_ns() - start_ns)));
    return true;
}

static bool prepare(struct run *run, const struct pts_cycle *cycle, struct error *err) {
    struct precondition_outcome *prepared = &run->prepared;
    if (!precondition_purge(run->guard, run->settings->profile, &run->progress, prepared, err))
        return false;
    if (*prepared->purge_note)
        log_warning("%s", prepared->purge_note);
    json_t *preparation = json_pack("{s:s, s:b, s:s?, s:s, s:n}", "purge", prepared->purge,
                                    "stand_in", prepared->stand_in, "purge_note",
                                    *prepared->purge_note ? prepared->purge_note : NULL,
                                    "write_cache", prepared->write_cache, "fill");
    run->cycle = json_pack("{s:o}", "preparation", preparation);
    json_array_append_new(json_object_get(run->results, "cycles"), run->cycle);
    return !cycle->fill_block_bytes || fill(run, cycle->fill_block_bytes, preparation, err);
}

static bool measure(struct run *run, struct pts_series *series, const char *step,
                    int64_t duration_ns, struct histogram *latency, struct error *err) {
    struct io_job job = {.step = step,
                         .range_bytes = run->prepared.active_bytes,
                         .block_bytes = series->load.block_bytes,
                         .read_percent = series->load.read_percent,
                         .sequential = run->settings->test->sequential,
                         .start_bytes = series->next_bytes,
                         .threads = (unsigned)field_number(run->results, "settings.threads"),
                         .depth = (unsigned)field_number(run->results, "settings.depth"),
                         .duration_ns = duration_ns,
                         .seed = random_next(&run->seeds),
                         .latency = latency};
    struct io_result result;
    if (!io_run(run->guard, &job, &run->progress, &result, err))
        return error_context(err, "%s", step);
    json_object_set_new(json_object_get(run->results, "settings"), "engine",
                        json_string(result.engine));
    series->next_bytes = result.next_bytes;
    *ARRAY_PUSH(series->samples, series->count) =
        (struct pts_sample){.reads = result.reads,
                            .writes = result.writes,
                            .bytes = result.read_bytes + result.written_bytes,
                            .seconds = clock_seconds(result.elapsed_ns),
                            .mean_latency_ms = histogram_mean(latency) / NS_PER_MS,
                            .max_latency_ms = (double)latency->max_ns / NS_PER_MS};
    return true;
}

static bool measure_round(struct run *run, struct error *err) {
    for (size_t i = 0; i < run->series_count; i++) {
        struct pts_load load = run->series[i].load;
        AUTO_FREE char *step = xasprintf("round %zu, %s", run->rounds + 1,
                                         pts_name_load(load.read_percent, load.block_bytes).text);
        AUTO_FREE struct histogram *latency = xcalloc(1, sizeof *latency);
        if (!measure(run, &run->series[i], step, run->settings->point_ns, latency, err))
            return false;
    }
    run->rounds++;
    return true;
}

static void list_series(struct run *run, const struct pts_cycle *cycle) {
    for (size_t mix = 0; mix < cycle->mix_count; mix++)
        for (const unsigned *size = cycle->sizes; *size; size++) {
            if (*size < guard_identity(run->guard)->sector_bytes)
                continue;
            struct pts_series *series = ARRAY_PUSH(run->series, run->series_count);
            series->load = (struct pts_load){cycle->mixes[mix], *size};
            for (const struct pts_load *load = cycle->tracked; load->block_bytes; load++)
                series->tracked |=
                    load->read_percent == cycle->mixes[mix] && load->block_bytes == *size;
        }
}

/* Why the rounds are over, or NULL while they are not. */
static const char *find_end(const struct run *run, enum steady_state state) {
    const struct pts_settings *settings = run->settings;
    if (state == STEADY_REACHED)
        return "steady state";
    if (!settings->test->saturates)
        return run->rounds >= settings->max_rounds ? "round limit" : NULL;
    uint64_t written_bytes = 0;
    for (size_t i = 0; i < run->rounds; i++)
        written_bytes += run->series->samples[i].bytes;
    if (written_bytes >= PTS_SATURATION_FILLS * guard_identity(run->guard)->size_bytes)
        return "four times the capacity";
    return (int64_t)run->rounds * settings->point_ns >= settings->limit_ns ? "time limit" : NULL;
}

/* Returns find_end's answer. */
static const char *record_rounds(struct run *run) {
    const struct pts_test *test = run->settings->test;
    struct pts_window window = pts_series_judge(test, run->series, run->series_count, run->rounds);
    const char *end = find_end(run, window.state);
    json_t *points = json_array();
    for (size_t i = 0; i < run->series_count; i++)
        json_array_append_new(points,
                              pts_series_to_json(test, &run->series[i], run->rounds, &window));
    json_object_update_new(run->cycle,
                           json_pack("{s:s, s:s?, s:{s:I, s:I, s:I}, s:o}", "steady",
                                     steady_name(window.state), "ended_by", end, "window", "first",
                                     (json_int_t)window.first, "count", (json_int_t)window.count,
                                     "stride", (json_int_t)window.stride, "points", points));
    return end;
}

static bool run_cycle(struct run *run, const struct pts_cycle *cycle, struct error *err) {
    bool ok = prepare(run, cycle, err) && save(run, err);
    list_series(run, cycle);
    for (bool over = run->series_count == 0; ok && !over;) {
        ok = measure_round(run, err);
        if (ok) {
            over = record_rounds(run) != NULL;
            ok = save(run, err);
        }
    }
    for (size_t i = 0; i < run->series_count; i++)
        free(run->series[i].samples);
    free(run->series);
    run->series = NULL;
    run->series_count = run->rounds = 0;
    return ok;
}

static bool measure_percentiles(struct run *run, struct error *err) {
    static const double percents[] = {50, 90, 99, 99.9, 99.99, 99.999};
    struct pts_series writes = {.load = {0, 4096}};
    AUTO_FREE struct histogram *latency = xcalloc(1, sizeof *latency);
    if (!measure(run, &writes, "4 KiB writes for percentiles",
                 run->settings->test->percentile_points * run->settings->point_ns, latency, err))
        return false;
    AUTO_FREE struct pts_sample *sample = writes.samples;
    json_t *list = json_array();
    for (size_t i = 0; i < COUNT_OF(percents); i++) {
        /* With fewer requests, none lies beyond the percentile. */
        bool resolved = (double)latency->count * (100 - percents[i]) >= 100;
        double value_ms = resolved ? histogram_percentile(latency, percents[i]) / NS_PER_MS : NAN;
        json_array_append_new(list, json_pack("{s:f, s:o}", "percent", percents[i], "latency_ms",
                                              field_new_number(value_ms)));
    }
    json_object_set_new(run->results, "write_latency",
                        json_pack("{s:I, s:f, s:o, s:f, s:o}", "writes", (json_int_t)sample->writes,
                                  "seconds", sample->seconds, "mean_latency_ms",
                                  field_new_number(sample->mean_latency_ms), "max_latency_ms",
                                  sample->max_latency_ms, "percentiles", list));
    return true;
}

bool pts_run(const struct pts_settings *settings, struct guard *guard,
             const struct pts_observer *observer, json_t *results, struct error *err) {
    AUTO_FREE char *name = xstrdup(guard_identity(guard)->name);
    struct run run = {.settings = settings,
                      .guard = guard,
                      .observer = observer,
                      .results = results,
                      .seeds = {settings->seed},
                      .progress = {show_progress, name}};
    for (size_t i = 0; i < settings->test->cycle_count; i++)
        if (!run_cycle(&run, &settings->test->cycles[i], err))
            return false;
    if (settings->test->percentile_points && !measure_percentiles(&run, err))
        return false;
    json_object_set_new(results, "complete", json_true());
    return true;
}
