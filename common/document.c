/* Two passes. The first turns libyaml's events into a graph in which an alias shares its anchor's
 * items, so it is no larger than the file. The second copies that into a tree, giving each node its
 * path, and pays for every node from a budget: a few lines of nested aliases can stand for billions
 * of values. An anchor is known only once its value has ended, so the graph has no cycle. */
#include "common/document.h"

#include <ctype.h>
#include <stdlib.h>
#include <yaml.h>

#include "common/text.h"

#define LIMIT_FILE_BYTES (1 << 20)
#define LIMIT_DEPTH 32
#define LIMIT_NODES 100000
#define LIMIT_KEYS 1000 /* of one map; it also bounds the search for duplicates */
#define LIMIT_ANCHORS 1000
#define LIMIT_KEY_BYTES 200
#define LIMIT_PATH_BYTES 500

struct anchor {
    const char *name;
    struct node node;
};

struct loader {
    yaml_parser_t parser;
    yaml_event_t event;
    const char *text;
    const char *file;
    struct anchor *anchors;
    size_t anchor_count;
    size_t spent;
    struct arena *arena;
    struct error *err;
};

#define line_error(loader, line, ...)                           \
    (error_fill((loader)->err, EXIT_BAD_INPUT, 0, __VA_ARGS__), \
     error_context((loader)->err, "%s:%u", (loader)->file, (unsigned)(line)))

static unsigned event_line(const struct loader *loader) {
    return (unsigned)loader->event.start_mark.line + 1;
}

static bool is_indented_with_tab(const char *text, size_t line) {
    for (; line > 1 && strchr(text, '\n'); line--)
        text = strchr(text, '\n') + 1;
    return text[strspn(text, " ")] == '\t';
}

static const char *syntax_remedy(const char *problem) {
    static const char *const remedies[][2] = {
        {"mapping values", "check the indentation, and quote any value that holds ': '"},
        {"expected ':'", "write 'key: value', with a space after the colon"},
        {"expected ','", "close the bracket, and put commas between its items"},
        {"escape", "put text with backslashes in single quotes"},
        {"hexdecimal", "put text with backslashes in single quotes"},
        {"end of stream", "close the quotation"},
        {"cannot start any token", "put the value in quotes"},
        {"control characters", "remove that character"},
    };
    for (size_t i = 0; i < COUNT_OF(remedies); i++)
        if (strstr(problem, remedies[i][0]))
            return remedies[i][1];
    return "check the indentation, quotes and brackets";
}

static bool syntax_error(struct loader *loader) {
    const yaml_parser_t *parser = &loader->parser;
    const char *problem = parser->problem ? parser->problem : "unreadable";
    size_t line = parser->problem_mark.line + 1;
    if (parser->error == YAML_READER_ERROR)
        for (size_t i = 0; i < parser->problem_offset; i++)
            line += loader->text[i] == '\n';
    if (is_indented_with_tab(loader->text, line))
        return line_error(loader, line,
                          "this line is indented with a tab, which YAML forbids; use spaces");
    if (parser->context && parser->context_mark.line + 1 != line)
        return line_error(loader, line, "not valid YAML: %s %s that starts on line %zu; %s",
                          problem, parser->context, parser->context_mark.line + 1,
                          syntax_remedy(problem));
    return line_error(loader, line, "not valid YAML: %s; %s", problem, syntax_remedy(problem));
}

static bool advance(struct loader *loader) {
    yaml_event_delete(&loader->event);
    return yaml_parser_parse(&loader->parser, &loader->event) || syntax_error(loader);
}

static bool spend(struct loader *loader, size_t nodes, unsigned line) {
    loader->spent += nodes;
    return loader->spent <= LIMIT_NODES ||
           line_error(loader, line,
                      "the file has more than the limit of %d values, with its aliases "
                      "expanded; use fewer",
                      LIMIT_NODES);
}

static bool check_depth(struct loader *loader, unsigned depth, unsigned line) {
    return depth <= LIMIT_DEPTH ||
           line_error(loader, line, "nesting is deeper than the limit of %d levels; flatten it",
                      LIMIT_DEPTH);
}

static bool is_plain(const yaml_event_t *event) {
    return event->type == YAML_SCALAR_EVENT && event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
}

static bool read_scalar(struct loader *loader, struct node *node) {
    const yaml_event_t *event = &loader->event;
    const char *text = (const char *)event->data.scalar.value;
    if (strlen(text) != event->data.scalar.length)
        return line_error(loader, node->line,
                          "the text holds a NUL (\\0); put text with backslashes in single quotes");
    if (is_plain(event) && !event->data.scalar.tag &&
        (!*text || string_equal(text, "~") || strcasecmp(text, "null") == 0))
        return true;
    node->kind = NODE_SCALAR;
    node->text = arena_printf(loader->arena, "%s", text);
    return true;
}

static bool read_alias(struct loader *loader, struct node *node) {
    const char *name = (const char *)loader->event.data.alias.anchor;
    for (size_t i = loader->anchor_count; i-- > 0;) {
        if (string_equal(loader->anchors[i].name, name)) {
            *node = loader->anchors[i].node;
            return true;
        }
    }
    return line_error(loader, node->line,
                      "the alias *%s has no finished value marked &%s above it; "
                      "define that first, or put the text in quotes",
                      name, name);
}

static bool read_node(struct loader *loader, struct node *node, unsigned depth);

/* In {cost: $6,000} YAML ends the value at the comma, and takes 000 for a key with no value. Put
 * the number together again, for the reader of units to judge. */
static bool rejoin_number(struct loader *loader, struct node *last, const struct node *entry) {
    if (last->kind != NODE_SCALAR || entry->kind != NODE_NULL ||
        !isdigit((unsigned char)entry->key[0]))
        return false;
    size_t length = strlen(last->text);
    if (length == 0 || length > LIMIT_KEY_BYTES || !isdigit((unsigned char)last->text[length - 1]))
        return false;
    last->text = arena_printf(loader->arena, "%s,%s", last->text, entry->key);
    return true;
}

static bool add_entry(struct loader *loader, struct node *map, struct node **items,
                      const struct node *entry) {
    if (map->count == LIMIT_KEYS)
        return line_error(loader, entry->line,
                          "this map has more than the limit of %d keys; use fewer", LIMIT_KEYS);
    *ARRAY_PUSH(*items, map->count) = *entry;
    map->items = *items;
    return true;
}

static bool read_entry(struct loader *loader, struct node *entry, unsigned depth) {
    struct node key;
    if (!read_node(loader, &key, depth))
        return false;
    if (key.kind != NODE_SCALAR || strlen(key.text) > LIMIT_KEY_BYTES)
        return line_error(loader, key.line,
                          "a key must be a name of at most %d bytes; write 'name: value'",
                          LIMIT_KEY_BYTES);
    if (!advance(loader) || !read_node(loader, entry, depth))
        return false;
    entry->key = key.text;
    entry->line = key.line;
    return true;
}

/* The map's own keys win over merged ones, and earlier sources over later. */
static bool merge(struct loader *loader, struct node *map, struct node **items,
                  const struct node *from) {
    const struct node *sources = from->kind == NODE_LIST ? from->items : from;
    for (size_t i = 0; i < (from->kind == NODE_LIST ? from->count : 1); i++) {
        if (sources[i].kind != NODE_MAP)
            return line_error(loader, from->line,
                              "'<<' merges only maps; write '<<: *name' or '<<: [*a, *b]'");
        if (!spend(loader, sources[i].count + 1, from->line))
            return false;
        for (size_t j = 0; j < sources[i].count; j++)
            if (!node_find(map, sources[i].items[j].key) &&
                !add_entry(loader, map, items, &sources[i].items[j]))
                return false;
    }
    return true;
}

static bool read_map(struct loader *loader, struct node *map, struct node **items, unsigned depth) {
    struct node merged = {0};
    size_t plain_end = 0; /* of the last value, if it had no quotes */
    while (advance(loader)) {
        if (loader->event.type == YAML_MAPPING_END_EVENT)
            return !merged.key || merge(loader, map, items, &merged);
        bool after_comma = plain_end && loader->event.start_mark.index == plain_end + 1 &&
                           loader->event.start_mark.column > 0;
        size_t key_end = loader->event.end_mark.index;
        struct node entry;
        if (!read_entry(loader, &entry, depth))
            return false;
        if (after_comma && map->count && rejoin_number(loader, &(*items)[map->count - 1], &entry)) {
            plain_end = key_end;
            continue;
        }
        plain_end = is_plain(&loader->event) ? loader->event.end_mark.index : 0;
        bool merges = string_equal(entry.key, "<<");
        const struct node *twin = merges && merged.key ? &merged : node_find(map, entry.key);
        if (twin)
            return line_error(loader, entry.line,
                              "duplicate key '%s', first given on line %u; keep one of them",
                              entry.key, twin->line);
        if (merges)
            merged = entry;
        else if (!add_entry(loader, map, items, &entry))
            return false;
    }
    return false;
}

static bool read_list(struct loader *loader, struct node *list, struct node **items,
                      unsigned depth) {
    while (advance(loader)) {
        if (loader->event.type == YAML_SEQUENCE_END_EVENT)
            return true;
        if (!read_node(loader, ARRAY_PUSH(*items, list->count), depth))
            return false;
    }
    return false;
}

static bool read_collection(struct loader *loader, struct node *node, unsigned depth) {
    struct node *items = NULL;
    node->kind = loader->event.type == YAML_MAPPING_START_EVENT ? NODE_MAP : NODE_LIST;
    bool good = (node->kind == NODE_MAP ? read_map : read_list)(loader, node, &items, depth + 1);
    node->items = arena_own(loader->arena, items);
    return good;
}

/* From the node's first event to its last. */
static bool read_node(struct loader *loader, struct node *node, unsigned depth) {
    const yaml_event_t *event = &loader->event;
    *node = (struct node){.file = loader->file, .line = event_line(loader)};
    if (!check_depth(loader, depth, node->line) || !spend(loader, 1, node->line))
        return false;
    if (event->type == YAML_ALIAS_EVENT)
        return read_alias(loader, node);
    /* Scalar, sequence and mapping events all begin with these two members. */
    const char *anchor = (const char *)event->data.scalar.anchor;
    const char *tag = (const char *)event->data.scalar.tag;
    if (tag && !string_starts_with(tag, "tag:yaml.org,2002:"))
        return line_error(loader, node->line,
                          "the tag '%s' has no meaning here; remove it, or put the text in quotes",
                          tag);
    if (anchor)
        anchor = arena_printf(loader->arena, "%s", anchor);
    if (!(event->type == YAML_SCALAR_EVENT ? read_scalar(loader, node)
                                           : read_collection(loader, node, depth)))
        return false;
    if (anchor && loader->anchor_count == LIMIT_ANCHORS)
        return line_error(loader, node->line,
                          "the file has more than the limit of %d anchors; use fewer",
                          LIMIT_ANCHORS);
    if (anchor)
        *ARRAY_PUSH(loader->anchors, loader->anchor_count) = (struct anchor){anchor, *node};
    return true;
}

/* Empty documents, such as a closing ---, do not count. */
static bool read_stream(struct loader *loader, struct node *root) {
    while (advance(loader)) {
        if (loader->event.type == YAML_STREAM_END_EVENT)
            return true;
        if (loader->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        unsigned line = event_line(loader);
        struct node document;
        if (!advance(loader) || !read_node(loader, &document, 0))
            return false;
        if (document.kind != NODE_NULL && root->kind != NODE_NULL)
            return line_error(
                loader, line,
                "a second document starts here; remove the '---', or give each its own file");
        if (document.kind != NODE_NULL)
            *root = document;
    }
    return false;
}

static bool expand(struct loader *loader, struct node *node, unsigned depth) {
    if (!check_depth(loader, depth, node->line) || !spend(loader, node->count, node->line))
        return false;
    if (strlen(node->path) > LIMIT_PATH_BYTES)
        return line_error(
            loader, node->line,
            "the keys that lead here are longer than the limit of %d bytes; shorten them",
            LIMIT_PATH_BYTES);
    if (node->count == 0)
        return true;
    struct node *items = arena_alloc(loader->arena, node->count, sizeof *items);
    node->items = memcpy(items, node->items, node->count * sizeof *items);
    for (size_t i = 0; i < node->count; i++) {
        items[i].path = node->kind == NODE_LIST
                            ? arena_printf(loader->arena, "%s[%zu]", node->path, i)
                            : arena_printf(loader->arena, "%s%s%s", node->path,
                                           *node->path ? "." : "", items[i].key);
        if (!expand(loader, &items[i], depth + 1))
            return false;
    }
    return true;
}

const struct node *document_parse(const char *text, const char *file, struct arena *arena,
                                  struct error *err) {
    struct loader loader = {
        .text = text, .file = arena_printf(arena, "%s", file), .arena = arena, .err = err};
    if (!yaml_parser_initialize(&loader.parser)) {
        error_set(err, "%s: out of memory", file);
        return NULL;
    }
    yaml_parser_set_input_string(&loader.parser, (const unsigned char *)text, strlen(text));
    struct node *root = arena_alloc(arena, 1, sizeof *root);
    *root = (struct node){.file = loader.file, .line = 1};
    bool good = read_stream(&loader, root);
    yaml_event_delete(&loader.event);
    yaml_parser_delete(&loader.parser);
    free(loader.anchors);
    root->path = "";
    loader.spent = 0;
    return good && expand(&loader, root, 0) ? root : NULL;
}

const struct node *document_load(const char *path, struct arena *arena, struct error *err) {
    AUTO_FREE char *text = text_read_file(path, LIMIT_FILE_BYTES, err);
    return text ? document_parse(text, path, arena, err) : NULL;
}

const struct node *node_find(const struct node *map, const char *key) {
    for (size_t i = 0; map && map->kind == NODE_MAP && i < map->count; i++)
        if (string_equal(map->items[i].key, key))
            return &map->items[i];
    return NULL;
}

void node_locate(const struct node *node, struct error *err) {
    err->status = EXIT_BAD_INPUT;
    if (node && node->path && *node->path)
        error_prepend(err, "%s", node->path);
    if (node && node->file)
        error_prepend(err, "%s:%u", node->file, node->line);
}
