#include "controller/analysis/work.h"

#include <stdlib.h>

#include "common/clock.h"
#include "common/histogram.h"
#include "controller/analysis/series.h"

struct operation_latency {
    char *name;
    struct histogram *histogram;
};

struct tally {
    double sums[WORK_COUNTERS];
    bool seen[WORK_COUNTERS];
    struct operation_latency *operations;
    size_t operation_count;
};

static const char *counter_name(int counter) {
    static const char *const generators[] = {"user_read_bytes", "user_written_bytes",
                                             "generator_cpu_s", "generator_cpu_wait_s"};
    return counter < STORE_COUNTERS ? store_counter_name(counter)
                                    : generators[counter - STORE_COUNTERS];
}

static bool is_level(int counter) {
    return counter >= STORE_FIRST_LEVEL && counter < STORE_COUNTERS;
}

static void add_counter(void *context, const struct named_value *counter, bool last_round) {
    struct tally *tally = context;
    for (int i = 0; i < WORK_COUNTERS; i++) {
        if (string_equal(counter->name, counter_name(i)) && (last_round || !is_level(i))) {
            /* A total over threads falls when one of them ends, and then says nothing. */
            bool fell =
                counter->value < 0 && (i == STORE_PROCESS_CPU_WAIT_S || i == GENERATOR_CPU_WAIT_S);
            tally->sums[i] += fell ? NAN : counter->value;
            tally->seen[i] = true;
            return;
        }
    }
}

static bool add_latency(void *context, const struct named_histogram *latency, struct error *err) {
    struct tally *tally = context;
    size_t i = 0;
    while (i < tally->operation_count && !string_equal(tally->operations[i].name, latency->name))
        i++;
    if (i == tally->operation_count)
        *ARRAY_PUSH(tally->operations, tally->operation_count) = (struct operation_latency){
            xstrdup(latency->name), xcalloc(1, sizeof(struct histogram))};
    return histogram_merge_encoded(tally->operations[i].histogram, latency->bytes, latency->length,
                                   err);
}

static void describe_latency(json_t *object, const struct operation_latency *operation) {
    const struct histogram *histogram = operation->histogram;
    put_text(object, "operation", operation->name);
    put_whole(object, "count", (double)histogram->count);
    put_number(object, "mean_us", histogram_mean(histogram) / NS_PER_US);
    put_number(object, "p50_us", histogram_percentile(histogram, 50) / NS_PER_US);
    put_number(object, "p90_us", histogram_percentile(histogram, 90) / NS_PER_US);
    put_number(object, "p99_us", histogram_percentile(histogram, 99) / NS_PER_US);
    put_number(object, "p999_us", histogram_percentile(histogram, 99.9) / NS_PER_US);
    put_number(object, "max_us", (double)histogram->max_ns / NS_PER_US);
}

/* Releases the tally's histograms, and returns the time that they add up to. */
static double finish_latencies(struct tally *tally, json_t *list) {
    double sum_s = 0;
    for (size_t i = 0; i < tally->operation_count; i++) {
        struct operation_latency *operation = &tally->operations[i];
        if (operation->histogram->count)
            describe_latency(append_object(list), operation);
        sum_s += (double)operation->histogram->sum_ns / NS_PER_S;
        free(operation->name);
        free(operation->histogram);
    }
    free(tally->operations);
    return json_array_size(list) ? sum_s : NAN;
}

const char *work_device(const struct point *point, unsigned medium) {
    if (medium < json_array_size(point->stored->devices))
        return json_string_value(json_array_get(point->stored->devices, medium));
    return medium < point->sweep->medium_count ? point->sweep->media[medium].device : NULL;
}

bool work_device_repeats(const struct point *point, unsigned medium) {
    for (unsigned i = 0; i < medium; i++)
        if (string_equal(work_device(point, i), work_device(point, medium)))
            return true;
    return false;
}

const struct medium_record *work_memory_medium(const struct point *point) {
    for (size_t i = 0; i < point->sweep->medium_count && i < point->stored->record.media; i++) {
        const struct medium_record *medium = &point->sweep->media[i];
        if (string_equal(medium->filesystem, "tmpfs") || string_equal(medium->filesystem, "ramfs"))
            return medium;
    }
    return NULL;
}

static double device_rate(struct analysis *analysis, const struct point *point, const char *name) {
    double rate = point->stored->record.media ? 0 : NAN;
    for (unsigned i = 0; i < point->stored->record.media; i++) {
        const char *device = work_device(point, i);
        if (!device)
            return NAN;
        if (work_device_repeats(point, i))
            continue;
        const struct stored_series *series =
            series_find(analysis, point->sweep->record.agent, "disk/%s/%s", device, name);
        struct mean mean = series_window(analysis, series, point->stored->window);
        rate += series_flaw(&mean) ? NAN : mean.value;
    }
    return rate;
}

static double measured_seconds(const struct stored_point *point) {
    double seconds = 0;
    for (size_t i = point->steady.first; i < point->round_count; i++)
        seconds += clock_seconds(point->spans[i].end_ns - point->spans[i].start_ns);
    return seconds;
}

struct work work_measure(struct analysis *analysis, const struct point *const *points, size_t count,
                         json_t **latency) {
    struct work work = {0};
    struct tally tally = {0};
    struct window_visitor visitor = {add_counter, add_latency, &tally};
    for (size_t i = 0; i < count; i++) {
        const struct stored_point *stored = points[i]->stored;
        if (!analysis->failed)
            analysis->failed =
                !records_read_window(analysis->records, stored, &visitor, &analysis->error);
        double seconds = measured_seconds(stored);
        work.seconds += seconds;
        work.operations += stored->operations;
        work.device_read_bytes += seconds * device_rate(analysis, points[i], "read_bytes");
        work.device_written_bytes += seconds * device_rate(analysis, points[i], "written_bytes");
    }
    for (int i = 0; i < WORK_COUNTERS; i++)
        work.counters[i] = tally.seen[i] ? tally.sums[i] / (is_level(i) ? (double)count : 1) : NAN;
    *latency = analysis_keep(analysis, json_array());
    work.latency_s = finish_latencies(&tally, *latency);
    return work;
}

double work_cache_share(const struct work *work) {
    return share_of(work->counters[STORE_BLOCKS_CACHED] + work->counters[STORE_BLOCKS_PAGED],
                    work->counters[STORE_BLOCKS_ASKED]);
}

double work_memtable_share(const struct work *work) {
    return share_of(work->counters[STORE_MEMTABLE_HITS], work->counters[STORE_GETS]);
}

double work_medium_wait_s(const struct work *work) {
    return work->counters[STORE_READ_WAIT_S] + work->counters[STORE_STALL_S] +
           work->counters[STORE_SYNC_WAIT_S];
}

static json_t *describe_amplification(const struct work *work) {
    double read = work->counters[USER_READ_BYTES], written = work->counters[USER_WRITTEN_BYTES];
    if (isfinite(work->counters[STORE_INPUT_BYTES]))
        read = work->counters[STORE_INPUT_BYTES];
    if (isnan(read) && isnan(written))
        return NULL;
    json_t *object = json_object();
    put_number(object, "read", quotient(work->device_read_bytes, read));
    put_number(object, "write", quotient(work->device_written_bytes, written));
    put_number(object, "user_read_bytes_per_s", read / work->seconds);
    put_number(object, "user_written_bytes_per_s", written / work->seconds);
    put_number(object, "device_read_bytes_per_s", work->device_read_bytes / work->seconds);
    put_number(object, "device_written_bytes_per_s", work->device_written_bytes / work->seconds);
    return object;
}

static json_t *describe_engine(const struct work *work) {
    const double *counters = work->counters;
    double busy_s = counters[STORE_BUSY_S], seconds = work->seconds;
    if (isnan(busy_s) && isnan(counters[STORE_PROCESS_CPU_S]))
        return NULL;
    json_t *object = json_object();
    put_number(object, "read_wait_share", share_of(counters[STORE_READ_WAIT_S], busy_s));
    put_number(object, "stall_share", share_of(counters[STORE_STALL_S], busy_s));
    put_number(object, "sync_wait_share", share_of(counters[STORE_SYNC_WAIT_S], busy_s));
    put_number(object, "flush_bytes_per_s", counters[STORE_FLUSH_BYTES] / seconds);
    put_number(object, "compaction_read_bytes_per_s",
               counters[STORE_COMPACTION_READ_BYTES] / seconds);
    put_number(object, "compaction_write_bytes_per_s",
               counters[STORE_COMPACTION_WRITE_BYTES] / seconds);
    put_whole(object, "pending_compaction_bytes", counters[STORE_PENDING_COMPACTION_BYTES]);
    put_whole(object, "live_bytes", counters[STORE_LIVE_BYTES]);
    put_number(object, "cpu_cores", counters[STORE_PROCESS_CPU_S] / seconds);
    return object;
}

static json_t *describe_background(const struct work *work) {
    const double *counters = work->counters;
    double tasks = counters[STORE_BACKGROUND_TASKS], chunks = counters[STORE_CHUNKS];
    if (isnan(tasks))
        return NULL;
    json_t *object = json_object();
    put_number(object, "tasks_per_s", tasks / work->seconds);
    put_number(object, "task_us", 1e6 * quotient(counters[STORE_BACKGROUND_S], tasks));
    put_number(object, "duplicate_share", share_of(counters[STORE_DUPLICATE_CHUNKS], chunks));
    put_number(object, "forgotten_share", share_of(counters[STORE_FORGOTTEN_CHUNKS], chunks));
    put_number(object, "migrated_share", share_of(counters[STORE_MIGRATIONS], tasks));
    put_number(object, "overflow_share", share_of(counters[STORE_OVERFLOWS], tasks));
    put_whole(object, "backlog_tasks", counters[STORE_BACKLOG_TASKS]);
    return object;
}

void work_put(json_t *object, const struct work *work, const json_t *latency) {
    put_number(object, "cache_share", work_cache_share(work));
    put_number(object, "memtable_share", work_memtable_share(work));
    put(object, "latency", latency ? json_deep_copy(latency) : json_array());
    put(object, "amplification", describe_amplification(work));
    put(object, "engine", describe_engine(work));
    put(object, "background", describe_background(work));
}

json_t *work_data_rate(const struct work *work, double cost) {
    double rate = work->counters[STORE_INPUT_BYTES] / work->seconds;
    if (isnan(rate))
        return NULL;
    json_t *object = json_object();
    put_number(object, "bytes_per_s", rate);
    put_number(object, "bytes_per_s_per_usd", quotient(rate, cost));
    return object;
}

json_t *work_traffic(const struct work *work) {
    double front = work->counters[USER_READ_BYTES] + work->counters[USER_WRITTEN_BYTES];
    double back = work->device_read_bytes + work->device_written_bytes;
    json_t *object = json_object();
    put_number(object, "front_end_bytes_per_s", front / work->seconds);
    put_number(object, "back_end_bytes_per_s", back / work->seconds);
    put_number(object, "ratio", quotient(back, front));
    return object;
}
