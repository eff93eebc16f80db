/* Reads a YAML map into a struct, by a table with one row for each key. */
#pragma once

#include <jansson.h>
#include <stdint.h>

#include "common/document.h"

/* Each comment names the field's C type. Text lives in the arena. */
enum option_type {
    OPTION_TEXT,     /* const char *, not empty */
    OPTION_PATH,     /* const char *, resolved against the document's folder */
    OPTION_BOOL,     /* bool */
    OPTION_CHOICE,   /* an enum: the index into `choices` */
    OPTION_COUNT,    /* uint64_t, a whole number */
    OPTION_BYTES,    /* uint64_t */
    OPTION_DURATION, /* int64_t nanoseconds; its bounds are in seconds */
    OPTION_NUMBER,   /* double, as are the next three; NAN when absent */
    OPTION_DOLLARS,
    OPTION_WATTS,
    OPTION_VOLUME,
    OPTION_SECTION, /* a struct, read by `section`, whose defaults apply even when it is absent */
    OPTION_NODE,    /* const struct node *, for the caller to read; NULL when absent */
};

struct option_row {
    const char *key; /* NULL ends the table */
    enum option_type type;
    size_t offset;
    const char *help;     /* what to write here; shown when the key is missing or its value bad */
    const char *fallback; /* the default, as a user would write it */
    bool required;
    double min, max;            /* inclusive; a max of 0 is no bound */
    const char *const *choices; /* ends in NULL */
    const struct option_row *section;
};

/* `map` may be NULL or a null node, and then only defaults apply. An absent key without a default
 * leaves its field alone, but for the doubles. An unknown key is an error that suggests the
 * nearest. */
bool options_read(const struct node *map, const struct option_row *rows, void *target,
                  struct arena *arena, struct error *err);

/* Reads one value by a row into `field`, ignoring the row's key and offset: for a list's items. */
bool options_read_value(const struct node *node, const struct option_row *row, void *field,
                        struct arena *arena, struct error *err);

/* A new object with every row's value as read: durations in seconds, sizes in bytes, a choice by
 * its name, and null for what is absent. An OPTION_NODE's scalars stay text. */
json_t *options_to_json(const struct option_row *rows, const void *source);
/* Its scalars stay text, so document_parse reads the dump back as it was written. */
json_t *node_to_json(const struct node *node);
