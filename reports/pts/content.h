/* The sentences and tables that the page and the terminal share. */
#pragma once

#include "reports/page/field.h"
#include "reports/page/table.h"

/* A figure of a point. */
struct pts_metric {
    const char *key, *title, *unit;
};

const struct pts_metric *pts_find_metric(const char *key);
const char *pts_test_title(const json_t *results);
/* The drive's model and serial, or failing those its name. */
const char *pts_device_title(const json_t *results, struct arena *arena);
const char *pts_name_point(const json_t *point, struct arena *arena);

/* The finding, in a sentence or two for each cycle. */
void pts_write_answer(const json_t *results, struct buffer *out);
/* A new array of sentences: every way in which the test was not as specified. */
json_t *pts_list_departures(const json_t *results);

/* The metric over the window, with a row for each block size and a column for each mix. */
void pts_table_by_load(const json_t *results, const struct pts_metric *metric, struct table *table);
void pts_table_percentiles(const json_t *results, struct table *table);
void pts_table_preparation(const json_t *results, struct table *table);
