/* The views of offloaded functions (docs/offload.md). Their JSON may be NULL or malformed. */
#pragma once

#include <jansson.h>

#include "reports/page/page.h"

/* One run of mbwuctl offload, on a terminal. `result` is the function's own JSON. */
void offload_view_run(const json_t *run, const char *result, struct buffer *out);

/* The rest are of the `offload` object of results.json. */

/* The finding in a sentence or two, for the caller to free; NULL if there is none. */
char *offload_view_answer(const json_t *offload);
/* Adds its section to a page, if it has functions. */
void offload_view_section(const json_t *offload, struct page *page);
void offload_view_terminal(const json_t *offload, struct buffer *out);
