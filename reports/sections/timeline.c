#include <math.h>

#include "reports/sections/sections.h"

/* As many as there are colours. A group with more takes several charts. */
#define MOST_SERIES 7

static const struct group {
    const char *name, *unit_in_results, *title, *axis, *unit;
    double factor;
    double top; /* of the axis; 0 follows the values */
} groups[] = {
    {"wops", "ops/s", "Throughput", "WOPS", "ops/s", 1, 0},
    {"power", "W", "Power", "Power", "W", 1, 0},
    {"power", "VA", "Apparent power", "Power", "VA", 1, 0},
    {"cpu", "share", "CPU use", "Busy", "%", 100, 100},
    {"pressure", "share", "Pressure stalls and throttling", "Time", "%", 100, 0},
    {"memory", "bytes", "Memory", "Memory", "GiB", 1.0 / (1 << 30), 0},
    {"disk", "bytes/s", "Traffic on the media", "Rate", "MiB/s", 1.0 / (1 << 20), 0},
    {"link", "bytes/s", "Network traffic", "Rate", "MiB/s", 1.0 / (1 << 20), 0},
    {"temperature", "\u00b0C", "Temperature", "Hottest", "\u00b0C", 1, 0},
};

static const char *phase_subject(const json_t *results, const json_t *phase, struct arena *arena) {
    if (!field_text(phase, "platform", NULL))
        return NULL;
    const json_t *entry = results_find(results, entry_platform(phase), entry_setup(phase));
    return arena_printf(arena, "%s%s", entry_name(phase, arena),
                        entry_invalid(entry) ? " (invalid)" : "");
}

/* A long run has more phases than the chart has steps. Then each step shows the phase that its
 * middle falls in. */
static void add_phases(struct chart *chart, const json_t *results, struct arena *arena) {
    const json_t *phases = field_get(results, "timeline.phases");
    double step_s = field_number(results, "timeline.step_s");
    bool crowded = (double)json_array_size(phases) > field_number(results, "timeline.count");
    FOR_EACH (phase, phases) {
        double from_s = field_number(phase, "start_s"), to_s = field_number(phase, "end_s");
        if (crowded) {
            from_s = round(from_s / step_s) * step_s;
            to_s = round(to_s / step_s) * step_s;
        }
        if (to_s > from_s)
            chart_span(chart, field_text(phase, "name", UNKNOWN),
                       phase_subject(results, phase, arena), from_s, to_s);
    }
}

static void add_series(struct chart *chart, const json_t *series, double step_s, double factor) {
    const char *agent = field_text(series, "agent", NULL);
    AUTO_FREE char *name =
        xasprintf("%s%s%s", agent ? agent : "", agent ? ": " : "", field_text(series, "name", ""));
    const json_t *values = field_get(series, "values");
    chart_series(chart, &(struct chart_series){.name = name});
    for (size_t i = 0; i < json_array_size(values); i++)
        chart_point(chart, ((double)i + 0.5) * step_s, field_number_at(values, i) * factor);
}

/* Machines come in the order of the platforms, and so mostly keep their colours. */
static size_t machine_rank(const json_t *results, const json_t *series) {
    const json_t *sweeps = field_get(results, "disclosure.sweeps");
    FOR_EACH (sweep, sweeps)
        if (field_is(sweep, "agent", field_text(series, "agent", NULL)))
            return sweep_index;
    return json_array_size(sweeps);
}

static void insert_by_machine(const json_t *results, json_t *list, json_t *series) {
    size_t place = json_array_size(list);
    while (place > 0 &&
           machine_rank(results, json_array_get(list, place - 1)) > machine_rank(results, series))
        place--;
    json_array_insert(list, place, series);
}

static bool group_charts(const json_t *results, const struct group *group, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    json_auto_t *own = json_array();
    FOR_EACH (series, field_get(results, "timeline.series"))
        if (field_is(series, "group", group->name) &&
            field_is(series, "unit", group->unit_in_results))
            insert_by_machine(results, own, series);
    double step_s = field_number(results, "timeline.step_s");
    size_t count = json_array_size(own), parts = (count + MOST_SERIES - 1) / MOST_SERIES;
    bool shown = false;
    for (size_t part = 0; part < parts; part++) {
        struct chart *chart = chart_new(&(struct chart_options){
            .title = parts == 1
                         ? group->title
                         : arena_printf(&arena, "%s, %zu of %zu", group->title, part + 1, parts),
            .low = true,
            .band = true,
            .x = {.title = "Time",
                  .scale = SCALE_TIME,
                  .max = step_s * field_number(results, "timeline.count")},
            .y = {group->axis, group->unit, .max = group->top}});
        for (size_t i = part * count / parts; i < (part + 1) * count / parts; i++)
            add_series(chart, json_array_get(own, i), step_s, group->factor);
        add_phases(chart, results, &arena);
        shown |= chart_finish(chart, page);
    }
    return shown;
}

/* A row for each stretch that one platform spent in one setup. */
static void append_stretches(const json_t *results, struct page *page) {
    const json_t *phases = field_get(results, "timeline.phases");
    struct table table = {0};
    table_columns(&table, "Under test", ">From", ">To", NULL);
    double from_s = NAN;
    FOR_EACH (phase, phases) {
        from_s = fmin(from_s, field_number(phase, "start_s"));
        if (entry_same(phase, json_array_get(phases, phase_index + 1)))
            continue;
        const char *subject = phase_subject(results, phase, &table.arena);
        table_cell(&table, "%s", subject ? subject : field_text(phase, "name", UNKNOWN));
        table_cell(&table, "%s", format_clock(from_s).text);
        table_cell(&table, "%s", format_clock(field_number(phase, "end_s")).text);
        from_s = NAN;
    }
    section_folded_table(&table, "What ran when", page);
}

bool section_timeline(const json_t *results, struct page *page) {
    page_paragraph(page,
                   "The whole run on one time axis, with its phases in a band above each chart. "
                   "Each value is a mean "
                   "over %s. A break in a line means that there was no reading, not a zero.",
                   units_format(UNIT_SECONDS, field_number(results, "timeline.step_s")).text);
    append_stretches(results, page);
    bool shown = false;
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        shown |= group_charts(results, &groups[i], page);
    return shown;
}
