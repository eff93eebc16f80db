/* RocksDB's own parser of options, given one setting at a time. */
#pragma once

#include <rocksdb/c.h>

#include "kvserver/rocksdb/settings.h"

/* "key=value;" as every release reads it, for the caller to free. */
char *parser_format_pair(const char *key, const char *value);
/* Returns RocksDB's complaint for the caller to free, or NULL. With NULL for `options` it only
 * checks the setting. An option of the table need not be marked as one. */
char *parser_apply(rocksdb_options_t *options, const struct setting *setting);
/* Whether RocksDB has no option, or no field of an option, by this name. */
bool parser_lacks(const struct setting *setting);
/* Whether RocksDB accepts any text as its value. It does so for an option that it no longer uses,
 * and for one that names a plug-in. */
bool parser_accepts_any_value(const struct setting *setting);
/* RocksDB reads a number as far as it can and drops the rest: 1.5G is 1, and so is 1,000. */
bool parser_would_misread(const struct setting *setting);
