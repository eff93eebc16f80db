#include <math.h>

#include "reports/bep/heat_map.h"
#include "reports/bep/parts.h"

#define HOST_COLOUR 1
#define CSD_COLOUR 6

/* An axis for the entry's throughputs, and what to multiply them by. */
static struct chart_axis throughput_axis(const json_t *entry, double typical, double *scale) {
    bool bytes = field_is(entry, "throughput_unit", "bytes/s");
    *scale = !bytes ? 1 : typical >= 2e9 ? 1e-9 : 1e-6;
    return (struct chart_axis){.title = "Throughput",
                               .unit = !bytes           ? "\u00d7 one CSD"
                                       : typical >= 2e9 ? "GB/s"
                                                        : "MB/s"};
}

static void add_curve(struct chart *chart, const json_t *drives, const json_t *values,
                      double scale) {
    for (size_t i = 0; i < json_array_size(drives); i++)
        chart_point(chart, field_number_at(drives, i), scale * field_number_at(values, i));
}

static void draw_scaling(const json_t *entry, bool by_cores, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    const json_t *drives = field_get(entry, "scaling.drives");
    const json_t *csd = field_get(entry, "scaling.csd");
    double scale, top = field_number_at(csd, json_array_size(csd) - 1);
    struct chart_options options = {
        .title = by_cores ? "Throughput against drives, by host cores"
                          : "Throughput against drives, by k_limit",
        .caption = "Where the black line crosses a host's, the drives break even.",
        .x = {.title = "Drives", .scale = SCALE_WHOLE},
        .y = throughput_axis(entry, top, &scale)};
    struct chart *chart = chart_new(&options);
    FOR_EACH (curve, field_get(entry, by_cores ? "scaling.by_cores" : "scaling.by_k_limit")) {
        double value = field_number(curve, by_cores ? "cores" : "k_limit");
        const char *label = by_cores
                                ? arena_printf(&arena, "%.0f core%s", value, value > 1 ? "s" : "")
                            : isnan(value) ? "no k_limit"
                                           : arena_printf(&arena, "k_limit %.0f", value);
        const char *name = arena_printf(&arena, "%s: even at %s", label,
                                        format_count(field_number(curve, "bep")).text);
        chart_series(chart, &(struct chart_series){name, .colour = curve_index % 6 + 1});
        add_curve(chart, drives, field_get(curve, "throughput"), scale);
    }
    chart_series(chart, &(struct chart_series){"computational drives", .colour = COLOUR_BLACK});
    add_curve(chart, drives, csd, scale);
    chart_finish(chart, page);
}

void bep_chart_scaling(const json_t *entry, struct page *page) {
    section_grid_begin(page, 2);
    draw_scaling(entry, true, page);
    draw_scaling(entry, false, page);
    section_grid_end(page);
}

struct sensitivity {
    const char *key, *title, *x_title, *transfer, *compute;
};

/* The grid's first row, or its first column. */
static void add_edge(struct chart *chart, const json_t *factors, const json_t *grid, bool row) {
    for (size_t i = 0; i < json_array_size(factors); i++)
        chart_point(chart, field_number_at(factors, i),
                    field_number_at(json_array_get(grid, row ? 0 : i), row ? i : 0));
}

static void draw_sensitivity(const json_t *whole, const struct sensitivity *kind,
                             struct page *page) {
    const json_t *factors = field_get(whole, "factors"), *own = field_get(whole, kind->key);
    const json_t *counts = field_get(own, "bep"), *closed = field_get(own, "bep_closed_form");
    bool differ = !json_equal(counts, closed);
    struct chart *chart = chart_new(&(struct chart_options){
        .title = kind->title,
        .caption = "One factor at a time.",
        .x = {.title = kind->x_title, .unit = "\u00d7", .min = 1, .max = 10},
        .y = {.title = "Break-even drives", .scale = SCALE_WHOLE}});
    for (unsigned i = 0; i < (differ ? 4 : 2); i++) {
        AUTO_FREE char *name =
            xasprintf("%s%s", i % 2 ? kind->compute : kind->transfer, i < 2 ? "" : ", closed form");
        chart_series(chart, &(struct chart_series){name, i < 2 ? STYLE_LINE : STYLE_GUIDE,
                                                   .colour = i % 2 + 1});
        add_edge(chart, factors, i < 2 ? counts : closed, i % 2 == 0);
    }
    chart_finish(chart, page);
    AUTO_FREE char *title = xasprintf("%s: both at once", kind->title);
    heat_map_html(&(struct heat_map){title,
                                     differ ? "Break-even drives; in small type the closed form, "
                                              "where it differs."
                                            : "Break-even drives.",
                                     kind->transfer, kind->compute, factors, counts, closed},
                  page);
}

void bep_chart_sensitivity(const json_t *entry, struct page *page) {
    static const struct sensitivity kinds[] = {
        {"drive", "A better drive", "Improvement", "Internal bandwidth", "Computing power"},
        {"host", "A busier host", "Slow-down", "Transfer slow-down", "Compute slow-down"},
    };
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        section_grid_begin(page, 2);
        draw_sensitivity(field_get(entry, "sensitivity"), &kinds[i], page);
        section_grid_end(page);
    }
}

void bep_chart_frontier(const json_t *entry, struct page *page) {
    static const struct {
        const char *key;
        struct chart_series series;
    } kinds[] = {
        {"cheapest", {"cheapest mix", .colour = 3}},
        {"plain", {"plain drives only", .colour = HOST_COLOUR}},
        {"computational", {"computational drives only", .colour = CSD_COLOUR}},
    };
    double scale;
    struct chart *chart = chart_new(&(struct chart_options){
        .title = "Cost against the throughput asked for",
        .caption = "A line ends where its systems no longer fit the slots and cores.",
        .x = throughput_axis(entry, field_number(entry, "mix.highest_throughput"), &scale),
        .y = {.title = "Cost", .unit = "$"}});
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        chart_series(chart, &kinds[i].series);
        FOR_EACH (step, field_get(entry, "mix.frontier")) {
            const json_t *mix = field_get(step, kinds[i].key);
            if (!json_is_object(mix))
                continue;
            AUTO_FREE char *note =
                xasprintf("plain %.0f, computational %.0f, cores %.0f", field_number(mix, "ssds"),
                          field_number(mix, "csds"), field_number(mix, "cores"));
            chart_point(chart, scale * field_number(step, "target"), field_number(mix, "cost"));
            chart_note(chart, note);
        }
    }
    chart_finish(chart, page);
}

static void add_measured(struct chart *chart, const json_t *points, const char *x_key,
                         const char *y_key) {
    AUTO_FREE char *interval_key = xasprintf("%s_ci95", y_key);
    FOR_EACH (point, points) {
        struct range range = field_range(point, interval_key);
        chart_point(chart, field_number(point, x_key), field_number(point, y_key));
        chart_interval(chart, range.low, range.high);
    }
}

void bep_chart_threads(const json_t *entry, struct page *page) {
    struct chart *chart = chart_new(&(struct chart_options){
        .title = "Compute time against threads",
        .caption = "The model takes the host at one thread, and the drive at its best.",
        .x = {.title = "Threads", .scale = SCALE_DOUBLING},
        .y = {.title = "Compute time", .unit = "s"}});
    chart_series(chart, &(struct chart_series){"host", .colour = HOST_COLOUR});
    add_measured(chart, field_get(entry, "measured.host.threads"), "threads", "compute_s");
    chart_series(chart, &(struct chart_series){"computational drive", .colour = CSD_COLOUR});
    add_measured(chart, field_get(entry, "measured.csd.threads"), "threads", "compute_s");
    chart_finish(chart, page);
}

void bep_chart_arrays(const json_t *entry, struct page *page) {
    static const struct {
        const char *key;
        struct chart_series series;
    } lines[] = {
        {"host_s", {"host", .colour = HOST_COLOUR}},
        {"csd_s", {"computational drives", .colour = CSD_COLOUR}},
        {"host_model_s", {"host, modelled", STYLE_GUIDE, .colour = HOST_COLOUR}},
        {"csd_model_s", {"drives, modelled", STYLE_GUIDE, .colour = CSD_COLOUR}},
    };
    struct chart *chart = chart_new(
        &(struct chart_options){.title = "Arrays, really run",
                                .caption = "The model knows only the measurement of one drive.",
                                .x = {.title = "Drives", .scale = SCALE_WHOLE},
                                .y = {.title = "Time of a pass", .unit = "s"}});
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        chart_series(chart, &lines[i].series);
        add_measured(chart, field_get(entry, "measured.arrays"), "drives", lines[i].key);
    }
    chart_finish(chart, page);
}

void bep_chart_key_value(const json_t *break_even, struct page *page) {
    CLEANUP(arena_release) struct arena arena = {0};
    const json_t *matches = field_get(break_even, "key_value");
    double most = 2;
    FOR_EACH (match, matches)
        most = fmax(most, ceil(1.25 * field_number(match, "bep")));
    struct chart *chart = chart_new(&(struct chart_options){
        .title = "Throughput against smart drives",
        .caption = "Modelled: drives share nothing, so their throughputs add up.",
        .x = {.title = "Drives", .scale = SCALE_WHOLE},
        .y = {.title = "Throughput", .unit = "\u00d7 the host"}});
    double step = ceil(most / 24), steps = ceil(most / step);
    FOR_EACH (match, matches) {
        double each = field_number(match, "throughput_ratio") / field_number(match, "bep");
        chart_series(chart, &(struct chart_series){entry_name(match, &arena),
                                                   .invalid = entry_invalid(match)});
        for (int i = 1; i <= steps; i++)
            chart_point(chart, i * step, i * step * each);
    }
    chart_series(chart, &(struct chart_series){"the host", .style = STYLE_GUIDE});
    chart_point(chart, step, 1);
    chart_point(chart, steps * step, 1);
    chart_finish(chart, page);
}
