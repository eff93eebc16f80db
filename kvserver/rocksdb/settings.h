/* Splits an OPTIONS file or an option string into single settings, so that each can be vetted, and
 * a bad one named by line and key. What a setting means is RocksDB's to judge. */
#pragma once

#include "common/memory.h"

struct setting {
    const char *key;    /* letters, digits, '_' and '.' */
    const char *value;  /* its braces are balanced */
    const char *family; /* the column family it is for; NULL for all */
    const char *origin; /* for messages: "OPTIONS:12" */
    bool for_table;     /* known to be an option of the block-based table */
};

/* A zeroed list is empty. */
struct settings {
    struct setting *items;
    size_t count;
    struct arena arena;
};

/* Both append. */
bool settings_add_file(struct settings *settings, const char *text, const char *name,
                       struct error *err);
bool settings_add_string(struct settings *settings, const char *text, const char *name,
                         struct error *err);
void settings_release(struct settings *settings);
