/* Made-up /proc and /sys trees, and a look at the samples read from them. */
#pragma once

#include "agent/sampling/wire.h"

/* Writes ROOT/PATH, making its folders. */
void tree_put(const char *root, const char *path, const char *text);

/* The batch's samples of the series whose names start with `prefix`, as "SERIES=VALUE ..." without
 * the prefix; a gap is "gap". The text lasts until the next call. */
const char *batch_summary(const struct wire_batch *batch, const char *prefix);
/* Empties the batch and moves it on by its interval. */
void batch_advance(struct wire_batch *batch);
