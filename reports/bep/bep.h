/* The views of a `break_even` object (docs/break-even.md), which may be NULL or malformed. */
#pragma once

#include <jansson.h>

#include "reports/page/page.h"

/* The finding in a sentence or two, for the caller to free; NULL if there is none. */
char *bep_view_answer(const json_t *break_even);
/* Adds its sections to a page. */
void bep_view_sections(const json_t *break_even, struct page *page);
/* A page of its own. */
void bep_view_html(const json_t *break_even, const char *name, struct buffer *out);
/* Tables and then the answer. Without `details`, only the counts. */
void bep_view_terminal(const json_t *break_even, bool details, struct buffer *out);
