/* Markup in which users' text stays text. */
#pragma once

#include <jansson.h>

#include "common/buffer.h"

/* Escaped for an element's content or a quoted attribute. NULL is "unknown". */
void html_text(struct buffer *out, const char *text);

/* The format is markup, and every %s goes through html_text. Only %s, %d, %u, %zu and %% exist:
 * numbers for people come from format.h. */
PRINTF_LIKE(2, 3) void html_printf(struct buffer *out, const char *format, ...);

/* <script type="application/json" class="NAME">, for a script to read. */
void html_json(struct buffer *out, const char *name, const json_t *value);
