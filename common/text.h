/* The one way that a user's text file is read. */
#pragma once

#include <stddef.h>

#include "common/error.h"
#include "common/log.h"

/* The file as UTF-8 with \n line ends and no byte-order mark, however it was saved; the caller
 * frees it. Every failure, a missing file too, is an input error that names the path.
 * No-break spaces become spaces. A file that is not Unicode is read in the code page that
 * MBWU_ENCODING names, or else as Windows-1252, with a warning if the guess could matter. */
char *text_read_file(const char *path, size_t limit_bytes, struct error *err);
/* The same, with that warning going to `warner`. */
char *text_read_file_warning(const char *path, size_t limit_bytes, const struct warner *warner,
                             struct error *err);

/* Cuts the white space off both ends, in place. */
char *text_trim(char *text);
/* Cuts the next line off `*rest`, in place; NULL after the last. */
char *text_next_line(char **rest);

/* The entry of the NULL-terminated `names` that `word` most likely misspells, or NULL. */
const char *text_nearest(const char *word, const char *const *names);
