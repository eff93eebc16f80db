/* The views of results.json. None reads anything else. */
#pragma once

#include <jansson.h>

#include "common/buffer.h"

void view_html(const json_t *results, struct buffer *out);
void view_csv(const json_t *results, struct buffer *out);
void view_terminal(const json_t *results, struct buffer *out);
