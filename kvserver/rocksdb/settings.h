/* Splits an OPTIONS file or an option string into single settings, so that each can be vetted, and
 * a bad one named by line and key. What a setting means is RocksDB's to judge. */
#pragma once

#include "common/memory.h"

#define SETTINGS_TABLE_KEY "block_based_table_factory"
#define SETTINGS_CACHE_CAPACITY "block_cache.capacity"

enum setting_source { SETTING_DEFAULT, SETTING_FILE, SETTING_STRING, SETTING_CACHING_OFF };

struct setting {
    const char *key;    /* letters, digits, '_' and '.'; NULL once the setting is dropped */
    const char *parent; /* the option of which this is a field, or NULL */
    const char *value;  /* its braces are balanced */
    const char *family; /* the column family it is for; NULL for all */
    const char *origin; /* for messages: "OPTIONS:12" */
    bool for_table;     /* known to be an option of the block-based table */
    enum setting_source source;
};

/* A zeroed list is empty. */
struct settings {
    struct setting *items;
    size_t count;
    const char *file_version; /* of the RocksDB that wrote the file, or NULL */
    struct arena arena;
};

/* These two append. */
bool settings_add_file(struct settings *settings, const char *text, const char *name,
                       struct error *err);
bool settings_add_string(struct settings *settings, const char *text, const char *name,
                         enum setting_source source, struct error *err);
/* Appends each field of a value such as {level=3;window_bits=-14}, or else the setting itself. */
void settings_add_parts(struct settings *settings, const struct setting *setting);
void settings_release(struct settings *settings);

bool setting_is_for(const struct setting *setting, const char *family);
/* The one name for each way of writing an option, for the caller to free. A field is named as in
 * compression_opts.level, and a plug-in's id by the option that takes it. */
char *setting_name(const struct setting *setting);
/* A value such as 64M, 0.5 or true as a number, or else NAN. */
long double setting_number(const char *value);
