#include "workloads/properties.h"

#include <stdlib.h>

#include "common/memory.h"

struct properties {
    struct property *items;
    size_t count;
    struct arena strings;
};

struct properties *properties_new(void) {
    return xcalloc(1, sizeof(struct properties));
}

void properties_free(struct properties *properties) {
    if (!properties)
        return;
    arena_release(&properties->strings);
    free(properties->items);
    free(properties);
}

static struct property *find(const struct properties *properties, const char *name) {
    for (size_t i = 0; i < properties->count; i++)
        if (string_equal(properties->items[i].name, name))
            return &properties->items[i];
    return NULL;
}

void properties_set(struct properties *properties, const char *name, const char *value,
                    const char *origin) {
    struct property *property = find(properties, name);
    if (!property) {
        property = ARRAY_PUSH(properties->items, properties->count);
        property->name = arena_own(&properties->strings, xstrdup(name));
    }
    property->value = arena_own(&properties->strings, xstrdup(value));
    property->origin = arena_own(&properties->strings, xstrdup(origin));
}

size_t properties_count(const struct properties *properties) {
    return properties->count;
}

const struct property *properties_at(const struct properties *properties, size_t index) {
    return &properties->items[index];
}

const struct property *properties_find(const struct properties *properties, const char *name) {
    return find(properties, name);
}
