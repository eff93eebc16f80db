#include "workloads/property_table.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "common/buffer.h"

bool property_parse_text(const struct property_row *row, const char *text, void *field,
                         struct error *err) {
    double length = (double)strlen(text);
    if (length < row->least || length > row->most)
        return error_input(err, "give from %.0f to %.0f characters", row->least, row->most);
    *(const char **)field = text;
    return true;
}

bool property_parse_whole(const struct property_row *row, const char *text, void *field,
                          struct error *err) {
    const char *digits = text + (*text == '+');
    char *end;
    uint64_t value = strtoull(digits, &end, 10);
    if (!isdigit((unsigned char)*digits) || *end || value < (uint64_t)row->least ||
        value > (uint64_t)row->most)
        return error_input(err, "'%s' is not a whole number from %.0f to %.0f; write digits only",
                           text, row->least, row->most);
    *(uint64_t *)field = value;
    return true;
}

bool property_parse_real(const struct property_row *row, const char *text, void *field,
                         struct error *err) {
    char *end;
    double value = strtod(text, &end);
    if (end == text || *end || !(value >= row->least && value <= row->most))
        return error_input(err, "'%s' is not a number from %g to %g; write one such as %s", text,
                           row->least, row->most, row->fallback ? row->fallback : "0.5");
    *(double *)field = value;
    return true;
}

bool property_parse_flag(const struct property_row *row, const char *text, void *field,
                         struct error *err) {
    (void)row;
    bool value = strcasecmp(text, "true") == 0;
    if (!value && strcasecmp(text, "false") != 0)
        return error_input(err, "'%s' is not allowed; write true or false", text);
    *(bool *)field = value;
    return true;
}

bool property_parse_word(const struct property_row *row, const char *text, void *field,
                         struct error *err) {
    CLEANUP(buffer_release) struct buffer allowed = {0};
    for (unsigned i = 0; row->words[i]; i++) {
        if (strcasecmp(text, row->words[i]) == 0) {
            *(unsigned *)field = i;
            return true;
        }
        const char *joint = row->words[i + 1] ? ", " : " or ";
        buffer_printf(&allowed, "%s%s", i ? joint : "", row->words[i]);
    }
    return error_input(err, "'%s' is not allowed; write %s", text, buffer_text(&allowed));
}

const char *property_where(const struct properties *properties, const char *name,
                           struct arena *arena) {
    const struct property *property = properties_find(properties, name);
    return property ? arena_printf(arena, "%s: %s", property->origin, name) : name;
}

const char *property_trim(const char *value, struct arena *arena) {
    value += strspn(value, " \t");
    size_t length = strlen(value);
    while (length > 0 && isspace((unsigned char)value[length - 1]))
        length--;
    return arena_own(arena, xstrndup(value, length));
}

bool property_table_read(const struct property_row *rows, const struct properties *properties,
                         void *target, struct arena *arena, struct error *err) {
    for (const struct property_row *row = rows; row->name; row++) {
        const struct property *property = properties_find(properties, row->name);
        const char *text = property ? property_trim(property->value, arena) : row->fallback;
        if (text && !row->parse(row, text, (char *)target + row->offset, err))
            return error_context(err, "%s", property_where(properties, row->name, arena));
    }
    return true;
}

bool property_table_has(const struct property_row *rows, const char *name) {
    while (rows->name && !string_equal(rows->name, name))
        rows++;
    return rows->name != NULL;
}
