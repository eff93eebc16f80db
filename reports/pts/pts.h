/* Views of the results of mbwuctl pts. They read the results alone, complete or not. */
#pragma once

#include <jansson.h>

#include "common/buffer.h"
#include "common/units.h"

void pts_view_html(const json_t *results, struct buffer *out);
void pts_view_terminal(const json_t *results, struct buffer *out);

/* "65/35 at 64 KiB", used in place like units_format. */
struct unit_text pts_name_load(double read_percent, double block_bytes);
