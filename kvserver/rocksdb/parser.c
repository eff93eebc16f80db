/* The wording of RocksDB's complaints differs between releases, so none is matched against a fixed
 * text. A name is unknown if it draws the same complaint as a name that cannot exist. */
#include "kvserver/rocksdb/parser.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#define IMPOSSIBLE_NAME "mbwu_impossible_name"

/* RocksDB 11 refuses braces round a plain value, and every release needs them round a list. */
char *parser_format_pair(const char *key, const char *value) {
    return xasprintf(strpbrk(value, "=;{") ? "%s={%s};" : "%s=%s;", key, value);
}

static char *format_setting(const struct setting *setting) {
    char *text = parser_format_pair(setting->key, setting->value);
    const char *enclosing[] = {setting->parent, setting->for_table ? SETTINGS_TABLE_KEY : NULL};
    for (size_t i = 0; i < COUNT_OF(enclosing); i++) {
        if (!enclosing[i])
            continue;
        AUTO_FREE char *inner = text;
        text = parser_format_pair(enclosing[i], inner);
    }
    return text;
}

static char *apply_as_placed(rocksdb_options_t *options, const struct setting *setting) {
    AUTO_FREE char *text = format_setting(setting);
    rocksdb_options_t *base =
        options ? rocksdb_options_create_copy(options) : rocksdb_options_create();
    rocksdb_options_t *scratch = options ? NULL : rocksdb_options_create();
    char *complaint = NULL;
    rocksdb_get_options_from_string(base, text, options ? options : scratch, &complaint);
    rocksdb_options_destroy(base);
    if (scratch)
        rocksdb_options_destroy(scratch);
    return complaint;
}

/* `name` is the end of the setting's key: all of it, or the part after a dot. */
static bool lacks_name(const struct setting *setting, const char *name) {
    AUTO_FREE char *complaint = apply_as_placed(NULL, setting);
    if (!complaint)
        return false;
    AUTO_FREE char *key =
        xasprintf("%.*s" IMPOSSIBLE_NAME, (int)(name - setting->key), setting->key);
    struct setting impossible = *setting;
    impossible.key = key;
    AUTO_FREE char *expected = apply_as_placed(NULL, &impossible);
    const char *at = expected ? strstr(expected, IMPOSSIBLE_NAME) : NULL;
    /* Of a table's option RocksDB names only the table. Of a field it names the field, unless it
     * has found fault with something else. */
    if (!at)
        return !setting->parent && name == setting->key && string_equal(complaint, expected);
    AUTO_FREE char *renamed =
        xasprintf("%.*s%s%s", (int)(at - expected), expected, name, at + strlen(IMPOSSIBLE_NAME));
    return string_equal(complaint, renamed);
}

static bool lacks_as_placed(const struct setting *setting) {
    const char *dot = strrchr(setting->key, '.');
    return lacks_name(setting, setting->key) || (dot && lacks_name(setting, dot + 1));
}

/* Moves a setting to the table if the database and the column family have no such option. */
static struct setting place(const struct setting *setting) {
    struct setting placed = *setting, outer = *setting;
    if (setting->parent)
        outer = (struct setting){.key = setting->parent, .value = IMPOSSIBLE_NAME};
    placed.for_table = setting->for_table || lacks_name(&outer, outer.key);
    return placed;
}

char *parser_apply(rocksdb_options_t *options, const struct setting *setting) {
    char *complaint = apply_as_placed(options, setting);
    if (!complaint || setting->for_table)
        return complaint;
    free(complaint);
    struct setting placed = place(setting);
    return apply_as_placed(options, &placed);
}

bool parser_lacks(const struct setting *setting) {
    struct setting placed = place(setting);
    return lacks_as_placed(&placed);
}

static bool accepts(const struct setting *setting, const char *value) {
    struct setting changed = *setting;
    changed.value = value;
    AUTO_FREE char *complaint = parser_apply(NULL, &changed);
    return !complaint;
}

bool parser_accepts_any_value(const struct setting *setting) {
    return accepts(setting, "text");
}

bool parser_would_misread(const struct setting *setting) {
    const char *value = setting->value, *rest = value + strspn(value, "0123456789");
    if (rest == value || !*rest || *rest == ':' || parser_accepts_any_value(setting) ||
        !accepts(setting, value))
        return false;
    if (accepts(setting, ".5")) {
        char *end;
        return strtod(value, &end) < 0 || *end;
    }
    return !strchr("KMGT", toupper((unsigned char)*rest)) ||
           (rest[1] && strcasecmp(rest + 1, "B") != 0 && strcasecmp(rest + 1, "iB") != 0);
}
