#include "common/options.h"

#include <math.h>
#include <stdlib.h>

#include "common/buffer.h"
#include "common/clock.h"
#include "common/file.h"
#include "common/text.h"
#include "common/units.h"

#define MAX_DURATION_S 9e9 /* what 63 bits of nanoseconds hold */

static enum unit_kind unit_of(enum option_type type) {
    static const enum unit_kind kinds[OPTION_NODE + 1] = {
        [OPTION_BYTES] = UNIT_BYTES,     [OPTION_DURATION] = UNIT_SECONDS,
        [OPTION_DOLLARS] = UNIT_DOLLARS, [OPTION_WATTS] = UNIT_WATTS,
        [OPTION_VOLUME] = UNIT_M3,
    };
    return kinds[type];
}

static bool is_double(enum option_type type) {
    return type >= OPTION_NUMBER && type <= OPTION_VOLUME;
}

/* Ends the message with the row's help and puts the node's place before it. */
static bool fail_at(const struct node *node, const struct option_row *row, struct error *err) {
    if (row->help)
        return node_error(node, err, "%s (%s)", err->message, row->help);
    node_locate(node, err);
    return false;
}

static bool refuse_unknown(const char *what, const char *word, const char *const *names,
                           struct error *err) {
    const char *nearest = text_nearest(word, names);
    if (nearest)
        return error_input(err, "unknown %s '%s'; did you mean '%s'?", what, word, nearest);
    CLEANUP(buffer_release) struct buffer list = {0};
    for (size_t i = 0; names[i]; i++)
        buffer_printf(&list, "%s%s", i ? ", " : "", names[i]);
    return error_input(err, "unknown %s '%s'; use one of: %s", what, word, buffer_text(&list));
}

static int find_word(const char *word, const char *const *names) {
    for (int i = 0; names[i]; i++)
        if (strcasecmp(word, names[i]) == 0)
            return i;
    return -1;
}

static const char *const truths[] = {"false", "true", "no", "yes", "off", "on", NULL};

static bool parse_bool(const char *text, bool *field, struct error *err) {
    int index = find_word(text, truths);
    if (index < 0)
        return error_input(err, "'%s' is neither true nor false; write one of those", text);
    *field = index % 2;
    return true;
}

static bool parse_choice(const char *text, const char *const *choices, int *field,
                         struct error *err) {
    int index = find_word(text, choices), truth = find_word(text, truths);
    /* A YAML 1.1 tool that rewrites the file turns `off` into `false`. */
    if (index < 0 && truth >= 0)
        index = find_word(truth % 2 ? "on" : "off", choices);
    if (index < 0)
        return refuse_unknown("value", text, choices, err);
    *field = index;
    return true;
}

static bool check_bounds(const char *text, double value, const struct option_row *row,
                         struct error *err) {
    double max = row->max == 0 && row->type == OPTION_DURATION ? MAX_DURATION_S : row->max;
    enum unit_kind kind = row->type == OPTION_DOLLARS ? UNIT_NUMBER : unit_of(row->type);
    if (value < row->min)
        return error_input(err, "'%s' is too small; give at least %s", text,
                           units_format(kind, row->min).text);
    if (max != 0 && value > max)
        return error_input(err, "'%s' is too large; give at most %s", text,
                           units_format(kind, max).text);
    return true;
}

static bool parse_whole(const char *text, const struct option_row *row, uint64_t *field,
                        struct error *err) {
    uint64_t value;
    if (!(row->type == OPTION_COUNT ? units_parse_count : units_parse_bytes)(text, &value, err) ||
        !check_bounds(text, (double)value, row, err))
        return false;
    *field = value;
    return true;
}

static bool parse_quantity(const char *text, const struct option_row *row, void *field,
                           struct error *err) {
    double value;
    if (!units_parse(unit_of(row->type), text, &value, err) || !check_bounds(text, value, row, err))
        return false;
    if (row->type == OPTION_DURATION)
        *(int64_t *)field = llroundl((long double)value * NS_PER_S);
    else
        *(double *)field = value;
    return true;
}

static char *resolve_path(const struct node *node) {
    const char *home = getenv("HOME");
    if (home && string_starts_with(node->text, "~/"))
        return xasprintf("%s%s", home, node->text + 1);
    return file_path_beside(node->file ? node->file : "", node->text);
}

static bool parse_scalar(const struct node *node, const struct option_row *row, void *field,
                         struct arena *arena, struct error *err) {
    if (node->kind == NODE_LIST || node->kind == NODE_MAP)
        return error_input(err, "this is a %s; give a single value",
                           node->kind == NODE_LIST ? "list" : "map");
    if (node->kind == NODE_NULL || !*node->text)
        return error_input(err, "the value is empty; give one");
    switch (row->type) {
    case OPTION_TEXT:
        *(const char **)field = arena_printf(arena, "%s", node->text);
        return true;
    case OPTION_PATH:
        *(const char **)field = arena_own(arena, resolve_path(node));
        return true;
    case OPTION_BOOL:
        return parse_bool(node->text, field, err);
    case OPTION_CHOICE:
        return parse_choice(node->text, row->choices, field, err);
    case OPTION_COUNT:
    case OPTION_BYTES:
        return parse_whole(node->text, row, field, err);
    default:
        return parse_quantity(node->text, row, field, err);
    }
}

bool options_read_value(const struct node *node, const struct option_row *row, void *field,
                        struct arena *arena, struct error *err) {
    if (row->type == OPTION_SECTION)
        return options_read(node, row->section, field, arena, err);
    if (row->type == OPTION_NODE) {
        *(const struct node **)field = node;
        return true;
    }
    return parse_scalar(node, row, field, arena, err) || fail_at(node, row, err);
}

static bool check_keys(const struct node *map, const struct option_row *rows, struct error *err) {
    size_t count = 0;
    while (rows[count].key)
        count++;
    AUTO_FREE const char **keys = xcalloc(count + 1, sizeof *keys);
    for (size_t i = 0; i < count; i++)
        keys[i] = rows[i].key;
    if (map->kind == NODE_SCALAR || map->kind == NODE_LIST)
        return node_error(map, err,
                          "this is %s; write 'key: value' lines here, such as '%s: ...', "
                          "with a space after each colon",
                          map->kind == NODE_LIST ? "a list" : "a single value",
                          count ? keys[0] : "key");
    for (size_t i = 0; i < map->count; i++) {
        const struct node *entry = &map->items[i];
        size_t row = 0;
        while (row < count && !string_equal(keys[row], entry->key))
            row++;
        if (row < count)
            continue;
        if (strchr(entry->key, ':'))
            return node_error(entry, err, "unknown key; put a space after the colon");
        refuse_unknown("key", entry->key, keys, err);
        node_locate(entry, err);
        return false;
    }
    return true;
}

/* `place` stands where the key would be, so that defaults resolve paths and errors have a line. */
static bool read_absent(struct node place, const struct option_row *row, void *field,
                        struct arena *arena, struct error *err) {
    if (row->type == OPTION_SECTION)
        return options_read(&place, row->section, field, arena, err);
    if (row->type == OPTION_NODE) {
        *(const struct node **)field = NULL;
    } else if (row->fallback) {
        place.kind = NODE_SCALAR;
        place.text = row->fallback;
        return options_read_value(&place, row, field, arena, err);
    } else if (is_double(row->type)) {
        *(double *)field = NAN;
    }
    return true;
}

static bool read_row(const struct node *map, const struct option_row *row, void *field,
                     struct arena *arena, struct error *err) {
    const struct node *entry = node_find(map, row->key);
    if (entry && entry->kind != NODE_NULL)
        return options_read_value(entry, row, field, arena, err);
    if (row->required) {
        error_input(err,
                    entry ? "'%s' has no value; give it one" : "the key '%s' is missing; add it",
                    row->key);
        return fail_at(entry ? entry : map, row, err);
    }
    struct node place = {
        .file = map->file,
        .line = entry ? entry->line : map->line,
        .path = arena_printf(arena, "%s%s%s", map->path, *map->path ? "." : "", row->key),
    };
    return read_absent(place, row, field, arena, err);
}

bool options_read(const struct node *map, const struct option_row *rows, void *target,
                  struct arena *arena, struct error *err) {
    static const struct node nothing = {.path = ""};
    map = map ? map : &nothing;
    if (!check_keys(map, rows, err))
        return false;
    for (; rows->key; rows++)
        if (!read_row(map, rows, (char *)target + rows->offset, arena, err))
            return false;
    return true;
}

json_t *node_to_json(const struct node *node) {
    if (!node || node->kind == NODE_NULL)
        return json_null();
    if (node->kind == NODE_SCALAR)
        return json_string(node->text);
    json_t *result = node->kind == NODE_MAP ? json_object() : json_array();
    for (const struct node *item = node->items; item != node->items + node->count; item++) {
        if (node->kind == NODE_MAP)
            json_object_set_new(result, item->key, node_to_json(item));
        else
            json_array_append_new(result, node_to_json(item));
    }
    return result;
}

/* NULL where jansson has no such value: absent text, NAN. */
static json_t *field_to_json(const struct option_row *row, const void *field) {
    switch (row->type) {
    case OPTION_TEXT:
    case OPTION_PATH:
        return json_string(*(const char *const *)field);
    case OPTION_BOOL:
        return json_boolean(*(const bool *)field);
    case OPTION_CHOICE:
        return json_string(row->choices[*(const int *)field]);
    case OPTION_COUNT:
    case OPTION_BYTES: {
        uint64_t value = *(const uint64_t *)field;
        return value <= INT64_MAX ? json_integer((json_int_t)value) : json_real((double)value);
    }
    case OPTION_DURATION:
        return json_real(clock_seconds(*(const int64_t *)field));
    case OPTION_SECTION:
        return options_to_json(row->section, field);
    case OPTION_NODE:
        return node_to_json(*(const struct node *const *)field);
    default:
        return json_real(*(const double *)field);
    }
}

json_t *options_to_json(const struct option_row *rows, const void *source) {
    json_t *object = json_object();
    for (; rows->key; rows++) {
        json_t *value = field_to_json(rows, (const char *)source + rows->offset);
        json_object_set_new(object, rows->key, value ? value : json_null());
    }
    return object;
}
