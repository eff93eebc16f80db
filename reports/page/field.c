#include "reports/page/field.h"

#include <math.h>

#include "common/memory.h"
#include "reports/page/plain.h"

json_t *field_get(const json_t *object, const char *path) {
    size_t length = strcspn(path, ".");
    json_t *value = json_object_getn(object, path, length);
    return path[length] ? field_get(value, path + length + 1) : value;
}

static double number_of(const json_t *value) {
    return json_is_number(value) ? json_number_value(value) : NAN;
}

double field_number(const json_t *object, const char *path) {
    return number_of(field_get(object, path));
}

double field_number_at(const json_t *array, size_t index) {
    return number_of(json_array_get(array, index));
}

const char *field_text(const json_t *object, const char *path, const char *otherwise) {
    const char *text = json_string_value(field_get(object, path));
    return text ? text : otherwise;
}

struct range field_range(const json_t *object, const char *path) {
    const json_t *pair = field_get(object, path);
    return (struct range){field_number_at(pair, 0), field_number_at(pair, 1)};
}

bool field_is(const json_t *object, const char *path, const char *text) {
    return string_equal(field_text(object, path, NULL), text);
}

static void add_leaves(json_t *leaves, const json_t *tree, const char *path) {
    const char *key;
    json_t *child;
    if (json_is_object(tree)) {
        json_object_foreach((json_t *)tree, key, child) {
            AUTO_FREE char *inner = xasprintf("%s%s%s", path, *path ? "." : "", key);
            add_leaves(leaves, child, inner);
        }
    } else if (json_is_object(json_array_get(tree, 0))) {
        FOR_EACH (item, tree) {
            AUTO_FREE char *inner = xasprintf("%s.%zu", path, item_index + 1);
            add_leaves(leaves, item, inner);
        }
    } else if (tree && !json_is_null(tree) && (!json_is_array(tree) || json_array_size(tree))) {
        json_object_set(leaves, path, (json_t *)tree);
    }
}

json_t *field_leaves(const json_t *tree, const char *root) {
    json_t *leaves = json_object();
    add_leaves(leaves, tree, root);
    return leaves;
}

char *field_words(const json_t *value) {
    if (json_is_string(value))
        return xstrdup(json_string_value(value));
    if (json_is_number(value))
        return xasprintf("%.15g", json_number_value(value));
    if (json_is_boolean(value))
        return xstrdup(json_is_true(value) ? "yes" : "no");
    if (!json_is_array(value))
        return xstrdup("unknown");
    struct buffer list = {0};
    FOR_EACH (item, value) {
        AUTO_FREE char *words = field_words(item);
        buffer_printf(&list, "%s%s", item_index ? ", " : "", words);
    }
    return buffer_take(&list);
}

json_t *field_new_number(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *field_new_text(const char *text) {
    if (!text)
        return json_null();
    AUTO_FREE char *plain = plain_copy(text);
    return json_string(plain);
}
