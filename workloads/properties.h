/* YCSB's properties: names and values, of which a later setting replaces an earlier one. */
#pragma once

#include <stddef.h>

#include "common/error.h"

struct property {
    const char *name;
    const char *value;
    const char *origin; /* "FILE:LINE", for messages */
};

struct properties;

struct properties *properties_new(void);
void properties_free(struct properties *properties);

/* Copies its arguments. */
void properties_set(struct properties *properties, const char *name, const char *value,
                    const char *origin);
/* A Java property file. */
bool properties_load_file(struct properties *properties, const char *path, struct error *err);
/* The same from UTF-8 text with \n line ends. `source` stands for the file's name in origins. */
bool properties_load_text(struct properties *properties, const char *text, const char *source,
                          struct error *err);
/* "a" to "f" and "mbwu". */
bool properties_is_stock(const char *name);
bool properties_load_stock(struct properties *properties, const char *name, struct error *err);

size_t properties_count(const struct properties *properties);
const struct property *properties_at(const struct properties *properties, size_t index);
/* NULL when it is not set. */
const struct property *properties_find(const struct properties *properties, const char *name);
