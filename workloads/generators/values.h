/* The bytes of a field. */
#pragma once

#include "common/random.h"
#include "kvserver/store.h"

/* values_fill_random may overwrite this many bytes after the field. */
#define VALUES_OVERRUN_BYTES 16

/* Bytes distributed exactly as YCSB's are, so they compress as YCSB's do. */
void values_fill_random(char *out, size_t length, struct random *random);
/* What `dataintegrity` puts in the field `name` of the record `key`. */
void values_fill_checkable(char *out, size_t length, struct slice key, struct slice name);
