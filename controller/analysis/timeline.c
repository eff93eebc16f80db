/* The whole run on one grid of at most 600 steps, so that its size does not grow with its length.
 */
#include "common/clock.h"
#include "controller/analysis/describe.h"
#include "controller/analysis/machine.h"
#include "controller/analysis/series.h"
#include "controller/analysis/work.h"

#define MOST_STEPS 600
#define GRAIN_NS (250 * NS_PER_MS)
#define SIGNIFICANT_DIGITS 4
#define SILENT_INTERVALS 8 /* this many samples missing in a row are a gap */

struct timeline {
    struct analysis *analysis;
    json_t *series;
    const char *agent; /* whose series are being added */
    int64_t step_ns;
    size_t count;
    struct span spans[MOST_STEPS];
    struct mean means[MOST_STEPS];
};

struct line {
    double values[MOST_STEPS];
};

static double rounded(double value) {
    double scale = pow(10, SIGNIFICANT_DIGITS - 1 - floor(log10(fabs(value))));
    return isfinite(scale) ? round(value * scale) / scale : value;
}

/* A line of which nothing is known is left out. */
static void add_line(struct timeline *timeline, const char *group, const char *name,
                     const char *unit, const struct line *line) {
    json_auto_t *values = json_array();
    bool known = false;
    for (size_t i = 0; i < timeline->count; i++) {
        json_array_append_new(values, number_or_null(rounded(line->values[i])));
        known |= isfinite(line->values[i]);
    }
    if (!known)
        return;
    json_t *object = append_object(timeline->series);
    put_text(object, "agent", timeline->agent);
    put_text(object, "group", group);
    put_text(object, "name", name);
    put_text(object, "unit", unit);
    put(object, "values", json_incref(values));
}

static int64_t silence_of(struct analysis *analysis, const struct stored_series *series) {
    size_t count = 0;
    struct span span = {0};
    if (series && !analysis->failed)
        analysis->failed =
            !records_read_extent(analysis->records, series, &count, &span, &analysis->error);
    if (count < 2)
        return 0;
    double interval_ns = ((double)span.end_ns - (double)span.start_ns) / (double)(count - 1);
    return (int64_t)fmin(fmax(SILENT_INTERVALS * interval_ns, 0), 0x1p62);
}

/* A step with a failed reading is a gap, so that averaging hides none. */
static struct line line_of(struct timeline *timeline, const struct stored_series *series) {
    struct line line = {0};
    series_means(timeline->analysis, series, timeline->spans, timeline->count,
                 silence_of(timeline->analysis, series), timeline->means);
    for (size_t i = 0; i < timeline->count; i++)
        line.values[i] = timeline->means[i].broken ? NAN : timeline->means[i].value;
    return line;
}

static struct line line_named(struct timeline *timeline, const char *kind, const char *name,
                              const char *figure) {
    return line_of(timeline, series_find(timeline->analysis, timeline->agent, "%s/%s%s%s", kind,
                                         name, figure ? "/" : "", figure ? figure : ""));
}

static void add_named(struct timeline *timeline, const char *kind, const char *name,
                      const char *figure, const char *unit) {
    struct line line = line_named(timeline, kind, name, figure);
    add_line(timeline, kind, name, unit, &line);
}

static double sum_of_known(double a, double b) {
    return isnan(a) ? b : isnan(b) ? a : a + b;
}

static void combine(struct timeline *timeline, struct line *into,
                    const struct stored_series *series, double (*join)(double, double)) {
    struct line line = line_of(timeline, series);
    for (size_t i = 0; i < timeline->count; i++)
        into->values[i] = join(into->values[i], line.values[i]);
}

static void add_wops(struct timeline *timeline) {
    struct line sums = {0}, weights = {0};
    for (size_t p = 0; p < timeline->analysis->run.point_count; p++) {
        const struct stored_point *point = &timeline->analysis->run.points[p];
        for (size_t round = 0; round < point->round_count; round++) {
            struct span span = point->spans[round];
            for (size_t i = span.start_ns > 0 ? (size_t)(span.start_ns / timeline->step_ns) : 0;
                 i < timeline->count && timeline->spans[i].start_ns < span.end_ns; i++) {
                double overlap = fmin((double)span.end_ns, (double)timeline->spans[i].end_ns) -
                                 fmax((double)span.start_ns, (double)timeline->spans[i].start_ns);
                sums.values[i] += overlap * point->wops[round];
                weights.values[i] += overlap;
            }
        }
    }
    for (size_t i = 0; i < timeline->count; i++)
        sums.values[i] = quotient(sums.values[i], weights.values[i]);
    add_line(timeline, "wops", "WOPS", "ops/s", &sums);
}

static void add_processors(struct timeline *timeline) {
    struct analysis *analysis = timeline->analysis;
    const char *agent = timeline->agent;
    struct line line = {0};
    machine_busy(analysis, agent, timeline->spans, timeline->count,
                 silence_of(analysis, series_next(analysis, agent, "cpu/", "/busy", NULL)),
                 line.values);
    add_line(timeline, "cpu", "busy", "share", &line);
    add_named(timeline, "pressure", "cpu", "some", "share");
    add_named(timeline, "pressure", "io", "some", "share");
    add_named(timeline, "pressure", "memory", "some", "share");
    for (const struct stored_series *series = NULL;
         (series = series_next(analysis, agent, "cgroup/", "/periods", series));) {
        AUTO_FREE char *cgroup = series_subject(series);
        struct line periods = line_of(timeline, series);
        line = line_named(timeline, "cgroup", cgroup, "throttled_periods");
        bool ever = false;
        for (size_t i = 0; i < timeline->count; i++) {
            ever |= line.values[i] > 0;
            line.values[i] /= periods.values[i] == 0 ? 1 : periods.values[i];
        }
        AUTO_FREE char *name = xasprintf("%s throttled", cgroup);
        if (ever)
            add_line(timeline, "pressure", name, "share", &line);
    }
}

static json_t *devices_of(const struct analysis *analysis, const char *agent) {
    json_t *devices = json_array();
    for (size_t i = 0; i < analysis->point_count; i++) {
        const struct point *point = &analysis->points[i];
        if (!string_equal(point->sweep->record.agent, agent))
            continue;
        for (unsigned medium = 0; medium < point->sweep->medium_count; medium++)
            if (work_device(point, medium))
                say(devices, "%s", work_device(point, medium));
    }
    return devices;
}

/* Devices come and go with the sweeps, so the sum is of those that are there. */
static void add_disks(struct timeline *timeline, const json_t *devices, const char *name) {
    struct line sum = line_of(timeline, NULL);
    for (size_t i = 0; i < json_array_size(devices); i++)
        combine(timeline, &sum,
                series_find(timeline->analysis, timeline->agent, "disk/%s/%s_bytes",
                            json_string_value(json_array_get(devices, i)), name),
                sum_of_known);
    add_line(timeline, "disk", name, "bytes/s", &sum);
}

static void add_link(struct timeline *timeline, const char *link, const char *figure,
                     const char *direction) {
    AUTO_FREE char *name = xasprintf("%s %s", link, direction);
    struct line line = line_named(timeline, "link", link, figure);
    add_line(timeline, "link", name, "bytes/s", &line);
}

static void add_links_and_meters(struct timeline *timeline) {
    const struct stored_run *run = &timeline->analysis->run;
    json_auto_t *links = json_array();
    json_auto_t *meters = json_array();
    for (size_t i = 0; i < run->sweep_count; i++) {
        const struct sweep_record *sweep = &run->sweeps[i].record;
        if (sweep->link && string_equal(sweep->agent, timeline->agent) &&
            say(links, "%s", sweep->link)) {
            add_link(timeline, sweep->link, "rx_bytes", "received");
            add_link(timeline, sweep->link, "tx_bytes", "sent");
        }
        for (size_t m = 0; m < sweep->meter_count; m++) {
            const struct meter_record *meter = &sweep->meters[m];
            if (!string_equal(meter->agent, timeline->agent) || !say(meters, "%s", meter->name))
                continue;
            bool level =
                series_find(timeline->analysis, meter->agent, "power/%s/watts", meter->name);
            add_named(timeline, "power", meter->name, level ? "watts" : "joules",
                      meter->unit ? meter->unit : "W");
        }
    }
}

static void add_agent(struct timeline *timeline, const char *agent) {
    timeline->agent = agent;
    add_processors(timeline);
    add_named(timeline, "memory", "used", NULL, "bytes");
    add_named(timeline, "memory", "cached", NULL, "bytes");
    json_auto_t *devices = devices_of(timeline->analysis, agent);
    add_disks(timeline, devices, "read");
    add_disks(timeline, devices, "written");
    add_links_and_meters(timeline);
    struct line hottest = line_of(timeline, NULL);
    for (const struct stored_series *series = NULL;
         (series = series_next(timeline->analysis, agent, "temperature/", "", series));)
        combine(timeline, &hottest, series, fmax);
    add_line(timeline, "temperature", "hottest", "°C", &hottest);
}

static json_t *describe_phases(const struct stored_run *run) {
    json_t *list = json_array();
    for (size_t i = 0; i < run->phase_count; i++) {
        json_t *object = append_object(list);
        put_text(object, "name", run->phases[i].name);
        put_text(object, "platform", run->phases[i].platform);
        put_text(object, "setup", run->phases[i].setup);
        put_number(object, "start_s", clock_seconds(run->phases[i].start_ns));
        put_number(object, "end_s", clock_seconds(run->phases[i].end_ns));
    }
    return list;
}

json_t *describe_timeline(struct analysis *analysis) {
    const struct stored_run *run = &analysis->run;
    int64_t end_ns = 0;
    if (!analysis->failed)
        analysis->failed = !records_end_ns(analysis->records, &end_ns, &analysis->error);
    if (end_ns <= 0 || end_ns > INT64_MAX / 2)
        return NULL;
    AUTO_FREE struct timeline *timeline = xcalloc(1, sizeof *timeline);
    timeline->analysis = analysis;
    timeline->series = json_array();
    timeline->step_ns = ((end_ns - 1) / MOST_STEPS / GRAIN_NS + 1) * GRAIN_NS;
    timeline->count = (size_t)((end_ns - 1) / timeline->step_ns + 1);
    for (int64_t i = 0; i < (int64_t)timeline->count; i++)
        timeline->spans[i] = (struct span){i * timeline->step_ns, (i + 1) * timeline->step_ns};
    add_wops(timeline);
    for (size_t i = 0; i < run->series_count; i++)
        if (!string_equal(run->series[i].agent, timeline->agent))
            add_agent(timeline, run->series[i].agent);

    json_t *object = json_object();
    put_number(object, "step_s", clock_seconds(timeline->step_ns));
    put_whole(object, "count", (double)timeline->count);
    put(object, "phases", describe_phases(run));
    put(object, "series", timeline->series);
    return object;
}
