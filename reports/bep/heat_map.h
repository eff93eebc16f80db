/* A square grid of positive counts, shaded by their logarithm. It is SVG, and needs no script. */
#pragma once

#include <jansson.h>

#include "reports/page/page.h"

struct heat_map {
    const char *title, *caption, *x_title, *y_title;
    const json_t *factors; /* along both axes */
    const json_t *values;  /* rows, the lowest first */
    const json_t *seconds; /* the same shape; shown small where one differs from its value */
};

void heat_map_html(const struct heat_map *map, struct page *page);
