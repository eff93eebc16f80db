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

/* Fewer random bytes than this in a chunk could repeat by chance, behind a field's framing. */
#define VALUES_LEAST_CHUNK_BYTES 32

struct value_style {
    bool checkable;         /* dataintegrity, which leaves no room for the rest */
    double compressibility; /* the share of zeros among wholly random bytes; NAN gives YCSB's */
    double duplicate_share;
    size_t chunk_bytes;
    uint64_t variants; /* of a repeated chunk, at each place in a record */
};

/* Random bytes as compressible as the style says. It overruns as values_fill_random does. */
void values_fill(const struct value_style *style, char *out, size_t length, struct random *random);
/* The same for a whole record, in chunks of which the style's share are repeats. */
void values_fill_chunks(const struct value_style *style, char *out, size_t length,
                        struct random *random);
