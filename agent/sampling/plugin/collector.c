/* Threads, and what each may wait on:
 *   - collectd's one write thread translates the stock plugins' values;
 *   - a ticker reads pressure and cgroups, which never block, and watches the clock and the meters;
 *   - a slower one reads temperatures and frequencies, where a read can be a command to a drive;
 *   - another asks about the links' queues, which waits while the network is being configured;
 *   - each polled meter has one of its own (meters.c).
 * They share only the pipe and the wall clock's record. Nothing is freed before the process ends.
 */
#include "agent/sampling/plugin/collector.h"

#include "agent/sampling/plugin/collectd_api.h"

#include "agent/sampling/cgroup_watch.h"
#include "agent/sampling/kernel_figures.h"
#include "agent/sampling/link_queues.h"
#include "agent/sampling/plugin/meters.h"
#include "agent/sampling/plugin/ticker.h"
#include "agent/sampling/plugin_settings.h"
#include "agent/sampling/stock.h"
#include "agent/sampling/wall_clock.h"
#include "common/clock.h"
#include "common/file.h"

#define SENSOR_INTERVAL_NS (2 * NS_PER_S)

struct collector {
    const char *folder;
    struct arena arena;
    struct plugin_settings settings;
    struct meters *meters;

    pthread_mutex_t clock_lock;
    struct wall_clock clock;

    struct stock *stock; /* the write thread's, as is the batch */
    struct wire_batch stock_batch;

    char *cgroups_text; /* the first ticker's, as are the watches */
    struct cgroup_watch **watches;
    size_t watch_count;
};

static struct wall_clock observe_clock(struct collector *collector) {
    pthread_mutex_lock(&collector->clock_lock);
    wall_clock_observe(&collector->clock, wall_clock_measure_offset());
    struct wall_clock clock = collector->clock;
    pthread_mutex_unlock(&collector->clock_lock);
    return clock;
}

static double number_of(const data_set_t *set, const value_list_t *list, size_t index) {
    if (index >= list->values_len)
        return NAN;
    return set->ds[index].type == DS_TYPE_GAUGE ? list->values[index].gauge
                                                : (double)list->values[index].derive;
}

static int take_values(const data_set_t *set, const value_list_t *list, user_data_t *user) {
    struct collector *collector = user->data;
    struct wire_batch *batch = &collector->stock_batch;
    struct wall_clock clock = observe_clock(collector);
    batch->at_ns =
        wall_clock_to_monotonic(&clock, (int64_t)CDTIME_T_TO_NS(list->time), clock_now_ns());
    batch->interval_ns = collector->settings.interval_ns;
    /* A lab's plugins may relay other hosts' values. */
    if (string_equal(list->host, hostname_g)) {
        struct stock_value value = {list->plugin,
                                    list->plugin_instance,
                                    list->type,
                                    list->type_instance,
                                    {number_of(set, list, 0), number_of(set, list, 1)}};
        stock_translate(collector->stock, &value, batch);
    }
    meters_offer(collector->meters, set, list, batch);
    ticker_send(batch);
    return 0;
}

static void point_watch(void *context, const char *name, const struct cgroup_folders *folders) {
    struct collector *collector = context;
    size_t i = 0;
    while (i < collector->watch_count &&
           !string_equal(cgroup_watch_name(collector->watches[i]), name))
        i++;
    if (i == collector->watch_count)
        *ARRAY_PUSH(collector->watches, collector->watch_count) = cgroup_watch_create(name);
    cgroup_watch_point(collector->watches[i], folders);
}

static void sample_cgroups(struct collector *collector, struct wire_batch *out) {
    char *text = file_read_value("%s/" SETTINGS_CGROUPS_FILE, collector->folder);
    if (text && !string_equal(text, collector->cgroups_text))
        plugin_settings_visit_cgroups(text, point_watch, collector);
    free(collector->cgroups_text);
    collector->cgroups_text = text;
    for (size_t i = 0; i < collector->watch_count; i++) {
        out->at_ns = clock_now_ns();
        cgroup_watch_sample(collector->watches[i], out);
    }
}

static void sample_counters(void *context, struct wire_batch *out) {
    struct collector *collector = context;
    kernel_sample_pressure("/proc", out);
    sample_cgroups(collector, out);
    meters_watch(collector->meters, out);
    bool paused = observe_clock(collector).stepped_back_ns > collector->settings.interval_ns;
    buffer_append_text(&out->lines, paused ? WIRE_CLOCK_STEPPED_BACK "\n" : WIRE_ALIVE "\n");
}

static void sample_sensors(void *context, struct wire_batch *out) {
    (void)context;
    kernel_sample_frequencies("/sys", out);
    ticker_send(out);
    kernel_sample_temperatures("/sys", out);
}

static void sample_links(void *context, struct wire_batch *out) {
    (void)context;
    link_queues_sample(out);
}

bool collector_start(const char *folder, struct error *err) {
    static struct collector collector = {.clock_lock = PTHREAD_MUTEX_INITIALIZER};
    collector.folder = folder;
    if (!ticker_claim_pipe(err) ||
        !plugin_settings_load(folder, &collector.settings, &collector.arena, err) ||
        !(collector.meters = meters_start(&collector.settings, &collector.arena, err)))
        return false;
    collector.stock = stock_create("/sys");
    plugin_register_write("mbwu", take_values, &(user_data_t){.data = &collector});
    int64_t interval_ns = collector.settings.interval_ns;
    return ticker_start(interval_ns, sample_counters, &collector, err) &&
           ticker_start(interval_ns, sample_links, NULL, err) &&
           ticker_start(interval_ns > SENSOR_INTERVAL_NS ? interval_ns : SENSOR_INTERVAL_NS,
                        sample_sensors, NULL, err);
}
