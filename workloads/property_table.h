/* Reads properties into a struct, by a table with one row for each. */
#pragma once

#include <stdint.h>

#include "common/memory.h"
#include "workloads/properties.h"

/* Far beyond any store, and low enough that sums of counts fit in 64 bits. */
#define PROPERTY_MOST_COUNT 1e18

struct property_row;
typedef bool property_parser(const struct property_row *row, const char *text, void *field,
                             struct error *err);

struct property_row {
    const char *name;     /* NULL ends the table */
    const char *fallback; /* NULL leaves the field alone */
    size_t offset;
    property_parser *parse;
    double least, most;
    const char *const *words; /* ends in NULL */
};

property_parser property_parse_text, property_parse_whole, property_parse_real, property_parse_flag,
    property_parse_word;

/* The rest of a row after its fallback. The fields are a const char *, a uint64_t, a double, a bool
 * and an unsigned index into `words`. */
#define PROPERTY_TEXT(offset, least, most) offset, property_parse_text, least, most, NULL
#define PROPERTY_WHOLE(offset, least, most) offset, property_parse_whole, least, most, NULL
#define PROPERTY_REAL(offset, least, most) offset, property_parse_real, least, most, NULL
#define PROPERTY_FLAG(offset) offset, property_parse_flag, 0, 0, NULL
#define PROPERTY_WORD(offset, words) offset, property_parse_word, 0, 0, words

/* A bad value is an input error that names its origin. The strings go into `arena`. */
bool property_table_read(const struct property_row *rows, const struct properties *properties,
                         void *target, struct arena *arena, struct error *err);
bool property_table_has(const struct property_row *rows, const char *name);

/* "ORIGIN: NAME" for a message, or only the name if it is not set. It goes into `arena`. */
const char *property_where(const struct properties *properties, const char *name,
                           struct arena *arena);
/* The value without the blanks that Java keeps at its end and that no editor shows. */
const char *property_trim(const char *value, struct arena *arena);
