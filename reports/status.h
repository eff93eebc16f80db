/* What `mbwuctl status --json` prints, as tables for a terminal. */
#pragma once

#include <jansson.h>

#include "common/buffer.h"

void view_status(const json_t *status, struct buffer *out);
