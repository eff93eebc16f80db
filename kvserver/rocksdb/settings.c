#include "kvserver/rocksdb/settings.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#define KEY_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_."

static char *trim(char *text) {
    while (isspace((unsigned char)*text))
        text++;
    size_t length = strlen(text);
    while (length && isspace((unsigned char)text[length - 1]))
        text[--length] = '\0';
    return text;
}

/* The first of `stops` outside braces, or the text's end. NULL if the braces do not pair up. */
static char *find_outside_braces(char *text, const char *stops) {
    size_t depth = 0;
    for (; *text && (depth || !strchr(stops, *text)); text++) {
        if (*text == '{')
            depth++;
        else if (*text == '}' && depth-- == 0)
            return NULL;
    }
    return depth ? NULL : text;
}

static char *strip_braces(char *value) {
    char *end = *value == '{' ? find_outside_braces(value + 1, "}") : NULL;
    if (!end || !end[0] || end[1])
        return value;
    *end = '\0';
    return trim(value + 1);
}

static bool add_list(struct settings *settings, char *text, struct setting place,
                     struct error *err);

/* `place` gives everything but the key and the value. */
static bool add_pair(struct settings *settings, char *text, struct setting place,
                     struct error *err) {
    char *equals = strchr(text, '=');
    if (!equals)
        return error_input(err, "%s: '%.80s' has no value; write NAME=VALUE", place.origin, text);
    *equals = '\0';
    char *key = trim(text), *value = trim(equals + 1);
    if (!*key || key[strspn(key, KEY_LETTERS)])
        return error_input(err, "%s: '%.80s' is not an option's name; write NAME=VALUE",
                           place.origin, key);
    if (!find_outside_braces(value, ""))
        return error_input(err, "%s: %s: the braces do not pair up", place.origin, key);
    value = strip_braces(value);
    if (!place.for_table && string_equal(key, SETTINGS_TABLE_KEY)) {
        place.for_table = true;
        return add_list(settings, value, place, err);
    }
    if (string_starts_with(key, SETTINGS_TABLE_KEY ".") ||
        string_starts_with(key, "table_factory.")) {
        place.for_table = true;
        key = strchr(key, '.') + 1;
    }
    place.key = key;
    place.value = value;
    *ARRAY_PUSH(settings->items, settings->count) = place;
    return true;
}

static bool add_list(struct settings *settings, char *text, struct setting place,
                     struct error *err) {
    while (*text) {
        char *end = find_outside_braces(text, ";\n");
        if (!end)
            return error_input(err, "%s: the braces in '%.80s' do not pair up", place.origin, text);
        char *next = *end ? end + 1 : end;
        *end = '\0';
        text = trim(text);
        if (*text && !add_pair(settings, text, place, err))
            return false;
        text = next;
    }
    return true;
}

bool settings_add_string(struct settings *settings, const char *text, const char *name,
                         enum setting_source source, struct error *err) {
    char *copy = arena_own(&settings->arena, xstrdup(text));
    return add_list(settings, copy, (struct setting){.origin = name, .source = source}, err);
}

void settings_add_parts(struct settings *settings, const struct setting *setting) {
    size_t count = settings->count;
    struct setting place = *setting;
    place.parent = setting->key;
    struct error unused;
    if (strchr(setting->value, '=') &&
        add_list(settings, arena_own(&settings->arena, xstrdup(setting->value)), place, &unused))
        return;
    settings->count = count;
    *ARRAY_PUSH(settings->items, settings->count) = *setting;
}

/* '#' begins a comment, and a backslash makes the next character plain. */
static char *clean_line(char *line) {
    char *to = line;
    for (const char *from = line; *from && *from != '#'; from++) {
        if (*from == '\\' && from[1])
            from++;
        *to++ = *from;
    }
    *to = '\0';
    return trim(line);
}

enum section { SECTION_NONE, SECTION_VERSION, SECTION_OPTIONS };

static bool enter_section(char *line, enum section *section, struct setting *place,
                          struct error *err) {
    place->family = NULL;
    place->for_table = string_starts_with(line, "[TableOptions/BlockBasedTable ");
    *section = string_equal(line, "[Version]") ? SECTION_VERSION : SECTION_OPTIONS;
    if (*section == SECTION_VERSION || string_equal(line, "[DBOptions]"))
        return true;
    char *open = strchr(line, '"'), *close = strrchr(line, '"');
    if ((!place->for_table && !string_starts_with(line, "[CFOptions ")) || !open || open == close ||
        !string_equal(close, "\"]"))
        return error_input(err,
                           "%s: unknown section %.80s; use [Version], [DBOptions], [CFOptions "
                           "\"NAME\"] or [TableOptions/BlockBasedTable \"NAME\"]",
                           place->origin, line);
    *close = '\0';
    place->family = open + 1;
    return true;
}

bool settings_add_file(struct settings *settings, const char *text, const char *name,
                       struct error *err) {
    char *rest = arena_own(&settings->arena, xstrdup(text));
    enum section section = SECTION_NONE;
    struct setting place = {.source = SETTING_FILE};
    for (size_t number = 1; rest; number++) {
        char *line = clean_line(strsep(&rest, "\n"));
        if (!*line)
            continue;
        place.origin = arena_printf(&settings->arena, "%s:%zu", name, number);
        if (*line == '[') {
            if (!enter_section(line, &section, &place, err))
                return false;
        } else if (section == SECTION_NONE) {
            return error_input(err,
                               "%s: '%.80s' is outside any section; an OPTIONS file has sections "
                               "such as [DBOptions]",
                               place.origin, line);
        } else if (section == SECTION_VERSION) {
            if (string_equal(trim(strsep(&line, "=")), "rocksdb_version") && line)
                settings->file_version = trim(line);
        } else if (!add_pair(settings, line, place, err)) {
            return false;
        }
    }
    return section != SECTION_NONE ||
           error_input(err, "%s is empty; an OPTIONS file has sections such as [DBOptions]", name);
}

void settings_release(struct settings *settings) {
    free(settings->items);
    arena_release(&settings->arena);
}

bool setting_is_for(const struct setting *setting, const char *family) {
    return setting->key && (!setting->family || string_equal(setting->family, family));
}

char *setting_name(const struct setting *setting) {
    if (!setting->parent)
        return xstrdup(string_equal(setting->key, "block_cache") ? SETTINGS_CACHE_CAPACITY
                                                                 : setting->key);
    if (string_equal(setting->key, "id"))
        return xstrdup(setting->parent);
    return xasprintf("%s.%s", setting->parent, setting->key);
}

long double setting_number(const char *value) {
    static const char units[] = "KMGT";
    if (string_equal(value, "true") || string_equal(value, "false"))
        return string_equal(value, "true");
    char *end;
    long double number = strtold(value, &end);
    if (end == value)
        return NAN;
    if (!*end)
        return number;
    const char *unit = strchr(units, toupper((unsigned char)*end++));
    if (!unit || (*end && strcasecmp(end, "B") != 0 && strcasecmp(end, "iB") != 0))
        return NAN;
    return ldexpl(number, 10 * (int)(unit - units + 1));
}
