/* A chart, declared in C and drawn by assets/charts.js. It has tooltips, can be saved as an image,
 * and is followed by its figures as a table, which is all that shows without JavaScript.
 *
 *     struct chart *chart = chart_new(&(struct chart_options){
 *         .title = "IOPS by round",
 *         .x = {.title = "Round", .scale = SCALE_WHOLE},
 *         .y = {.title = "Throughput", .unit = "IOPS"}});
 *     chart_series(chart, &(struct chart_series){.name = "4 KiB writes"});
 *     for (size_t i = 0; i < count; i++)
 *         chart_point(chart, i + 1, iops[i]);
 *     chart_span(chart, "steady window", NULL, count - 4, count);
 *     chart_finish(chart, &page);
 *
 * Every call copies its text. */
#pragma once

#include "reports/page/page.h"

enum chart_scale {
    SCALE_LINEAR,   /* a y axis includes 0 */
    SCALE_WHOLE,    /* linear, with whole ticks */
    SCALE_LOG,      /* base 10; values that are not positive are gaps */
    SCALE_DOUBLING, /* logarithmic, with ticks at 1, 2, 4, 8 */
    SCALE_TIME,     /* x only: seconds, shown as h:mm:ss. Such charts line up when stacked. */
    SCALE_CATEGORY, /* x only: see chart_category */
};

struct chart_axis {
    const char *title;
    const char *unit; /* optional; "$" stands for the view's currency */
    enum chart_scale scale;
    double min, max; /* used if max > min */
};

struct chart_options {
    const char *title;
    const char *caption; /* optional: how to read it */
    const char *id;      /* optional: its key in mbwu.charts, for a script */
    struct chart_axis x, y;
    bool low; /* a shallow chart, to be stacked with others */
    /* Spans are a coloured band above the plot, for when they cover all of x. Neighbours with one
     * label share it. */
    bool band;
    bool stacked; /* the series' bars stand on each other */
};

enum chart_style {
    STYLE_LINE,   /* with markers, when the points are few */
    STYLE_BARS,   /* on SCALE_CATEGORY */
    STYLE_POINTS, /* markers alone */
    STYLE_GUIDE,  /* a thin dashed line for reference: an ideal, a limit */
};

#define COLOUR_BLACK 7

struct chart_series {
    const char *name;
    enum chart_style style;
    /* From 1, to give one thing one colour and marker in every chart; 0 takes the next, or grey
     * for a guide. The palette is Okabe and Ito's, which colour-blind readers can tell apart. */
    unsigned colour;
    bool invalid; /* says so in the legend, and is drawn dashed or hatched */
};

struct chart;

struct chart *chart_new(const struct chart_options *options);
/* The x of the category with this name, which is added if it is new. */
double chart_category(struct chart *chart, const char *name);
/* Later points belong to this series. */
void chart_series(struct chart *chart, const struct chart_series *series);
/* A y of NAN is a gap: no line crosses it. */
void chart_point(struct chart *chart, double x, double y);

/* These describe the latest point. An end of NAN, or a note of NULL, is ignored. */
void chart_interval(struct chart *chart, double low, double high);
void chart_note(struct chart *chart, const char *note);
void chart_point_invalid(struct chart *chart);

/* Shades a stretch of x. Spans of one `kind` share a shade and an entry in the legend. The optional
 * `label` is written in the span if it fits, and is in the tooltips of points inside it. */
void chart_span(struct chart *chart, const char *kind, const char *label, double from, double to);

/* Adds the chart to the page and frees it. One with no known point adds nothing and is false. */
bool chart_finish(struct chart *chart, struct page *page);
