/* The one way that a user's text file is read. */
#pragma once

#include <stddef.h>

#include "common/error.h"
#include "common/log.h"

/* The file as UTF-8 with \n line ends and no byte-order mark, however it was saved; the caller
 * frees it. Every failure, a missing file too, is an input error that names the path. */
char *text_read_file(const char *path, size_t limit_bytes, struct error *err);

/* The entry of the NULL-terminated `names` that `word` most likely misspells, or NULL. */
const char *text_nearest(const char *word, const char *const *names);
