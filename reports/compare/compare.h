/* Runs side by side. The first is the baseline that the others are held against. */
#pragma once

#include "reports/page/table.h"
#include "reports/results.h"

struct compared_run {
    const char *label;
    const char *link; /* to its report, from the site's index */
    json_t *results;
};

struct comparison {
    struct compared_run *runs;
    size_t count;
    double fail_below; /* the least share of the baseline's WOPS that passes; NAN for no gate */
};

enum change_verdict {
    CHANGE_UNKNOWN,     /* a figure is missing */
    CHANGE_NO_INTERVAL, /* both are there, but an interval is not */
    CHANGE_WITHIN,      /* the intervals overlap */
    CHANGE_BEYOND,
};

struct change {
    double share; /* -0.1 is a tenth lower */
    enum change_verdict verdict;
};

/* Of one figure, between the same entry (or saving) of two runs. Either may be NULL. */
struct change compare_change(const json_t *before, const json_t *after, const char *key);
/* The entry of `results` that matches `entry` of another run, or NULL. */
const json_t *compare_counterpart(const json_t *results, const json_t *entry);

/* New arrays of sentences. */
json_t *compare_warnings(const struct comparison *comparison); /* why runs are not comparable */
json_t *compare_failures(const struct comparison *comparison); /* why the gate fails */

void compare_terminal(const struct comparison *comparison, struct buffer *out);
void compare_html(const struct comparison *comparison, struct buffer *out);

/* Results that name no currency are in dollars. */
const char *compare_currency(const struct compared_run *run);
