/* Samples never fall on a window's edges, so a series is taken as straight between neighbours and
 * integrated over exactly the window. Nothing is joined across a gap, a silence or a counter's
 * reset, and nothing is extrapolated. */
#include "controller/analysis/series.h"

#include "common/clock.h"

/* Sampling may stop as a window ends, and then misses up to one interval: a twentieth of it. */
#define LEAST_COVERAGE 0.9

struct walk {
    struct arena *arena;
    bool counter;
    int64_t silence_ns;
    const struct span *spans;
    struct mean *means; /* until the end, `value` is an integral and `coverage` a time */
    size_t count, first;
    int64_t last_ns;
    double last;
};

static void add_step(struct walk *walk, int64_t at_ns, double value) {
    double slope = (value - walk->last) / (double)(at_ns - walk->last_ns);
    for (size_t i = walk->first; i < walk->count && walk->spans[i].start_ns < at_ns; i++) {
        struct span span = walk->spans[i];
        double from = (double)(span.start_ns > walk->last_ns ? span.start_ns - walk->last_ns : 0);
        double to = (double)((span.end_ns < at_ns ? span.end_ns : at_ns) - walk->last_ns);
        if (to <= from)
            continue;
        struct mean *mean = &walk->means[i];
        if (walk->counter && value < walk->last) {
            mean->broken = true;
            continue;
        }
        mean->value += (to - from) * (walk->counter ? slope * (double)NS_PER_S
                                                    : walk->last + slope * (from + to) / 2);
        mean->coverage += to - from;
        mean->steps++;
        mean->moves += value != walk->last;
    }
}

static void add_remark(struct walk *walk, int64_t at_ns, double value, const char *note) {
    if (walk->first == walk->count || at_ns < walk->spans[walk->first].start_ns)
        return;
    struct mean *mean = &walk->means[walk->first];
    bool first_failure = !isfinite(value) && !mean->broken;
    mean->broken |= first_failure;
    if (note && (first_failure || !mean->note))
        mean->note = arena_printf(walk->arena, "%s", note);
}

static void visit(void *context, int64_t at_ns, double value, const char *note) {
    struct walk *walk = context;
    if (at_ns < walk->last_ns || (at_ns == walk->last_ns && isfinite(value)))
        return;
    if (isfinite(walk->last) && isfinite(value) &&
        (uint64_t)at_ns - (uint64_t)walk->last_ns <= (uint64_t)walk->silence_ns)
        add_step(walk, at_ns, value);
    while (walk->first < walk->count && walk->spans[walk->first].end_ns < at_ns)
        walk->first++;
    if (note || !isfinite(value))
        add_remark(walk, at_ns, value, note);
    walk->last_ns = at_ns;
    walk->last = value;
}

void series_means(struct analysis *analysis, const struct stored_series *series,
                  const struct span *spans, size_t count, int64_t silence_ns, struct mean *means) {
    memset(means, 0, count * sizeof *means);
    struct walk walk = {.arena = &analysis->arena,
                        .counter = series && series->counter,
                        .silence_ns = silence_ns,
                        .spans = spans,
                        .means = means,
                        .count = count,
                        .last_ns = INT64_MIN,
                        .last = NAN};
    struct span all = {spans[0].start_ns, spans[count - 1].end_ns};
    if (series && !analysis->failed)
        analysis->failed =
            !records_read_samples(analysis->records, series, all, visit, &walk, &analysis->error);
    for (size_t i = 0; i < count; i++) {
        means[i].value = quotient(means[i].value, means[i].coverage);
        if (means[i].coverage > 0)
            means[i].coverage /= (double)(spans[i].end_ns - spans[i].start_ns);
    }
}

const struct stored_series *series_find(const struct analysis *analysis, const char *agent,
                                        const char *name_format, ...) {
    va_list args;
    va_start(args, name_format);
    AUTO_FREE char *name = xvasprintf(name_format, args);
    va_end(args);
    return stored_run_series(&analysis->run, agent, name);
}

const struct stored_series *series_next(const struct analysis *analysis, const char *agent,
                                        const char *prefix, const char *suffix,
                                        const struct stored_series *after) {
    const struct stored_run *run = &analysis->run;
    for (size_t i = after ? (size_t)(after - run->series) + 1 : 0; i < run->series_count; i++) {
        const char *name = run->series[i].name;
        if (string_equal(run->series[i].agent, agent) && string_starts_with(name, prefix) &&
            strlen(name) >= strlen(prefix) + strlen(suffix) &&
            string_equal(name + strlen(name) - strlen(suffix), suffix))
            return &run->series[i];
    }
    return NULL;
}

char *series_subject(const struct stored_series *series) {
    const char *first = strchr(series->name, '/'), *last = strrchr(series->name, '/');
    return first == last ? xstrdup("") : xstrndup(first + 1, (size_t)(last - first - 1));
}

int64_t series_silence_ns(struct span window) {
    return window.end_ns > window.start_ns ? (window.end_ns - window.start_ns) / 2 : 0;
}

struct mean series_window(struct analysis *analysis, const struct stored_series *series,
                          struct span window) {
    struct mean mean;
    series_means(analysis, series, &window, 1, series_silence_ns(window), &mean);
    return mean;
}

const char *series_flaw(const struct mean *mean) {
    if (mean->broken)
        return mean->note ? mean->note : "its readings have a gap";
    if (mean->coverage == 0)
        return "its readings do not overlap the measured window";
    return mean->coverage < LEAST_COVERAGE ? "its readings cover only part of the measured window"
                                           : NULL;
}
