/* A YAML file as a tree that remembers where each value stood. */
#pragma once

#include <stddef.h>

#include "common/error.h"
#include "common/memory.h"

enum node_kind { NODE_NULL, NODE_SCALAR, NODE_LIST, NODE_MAP };

struct node {
    enum node_kind kind;
    const char *file;
    unsigned line;
    const char *path;         /* "platforms.host.cost"; empty for the root */
    const char *key;          /* of a map's entry, else NULL */
    const char *text;         /* of a scalar, else NULL */
    const struct node *items; /* a list's items or a map's entries, in the file's order */
    size_t count;
};

/* The tree lives in `arena`. Duplicate keys, and files past the limits of size, nesting or alias
 * expansion, are input errors. */
const struct node *document_load(const char *path, struct arena *arena, struct error *err);
/* The same for text already decoded; `file` names it in messages. */
const struct node *document_parse(const char *text, const char *file, struct arena *arena,
                                  struct error *err);

/* A map's entry, or NULL; also NULL if `map` is NULL or no map. */
const struct node *node_find(const struct node *map, const char *key);

/* Makes the error an input error at the node: "FILE:LINE: PATH: message". */
void node_locate(const struct node *node, struct error *err);
/* False, with a new input error at the node. */
#define node_error(node, err, ...) \
    (error_fill(err, EXIT_BAD_INPUT, 0, __VA_ARGS__), node_locate(node, err), error_false())
