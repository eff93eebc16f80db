/* Reading JSON in which anything may be null, absent or of another type. `object` may be NULL. A
 * path is a key, or keys joined by dots: "settings.workload.file". */
#pragma once

#include <jansson.h>
#include <stdbool.h>

struct range {
    double low, high;
};

json_t *field_get(const json_t *object, const char *path);
/* NAN unless it is a number. */
double field_number(const json_t *object, const char *path);
double field_number_at(const json_t *array, size_t index);
/* `otherwise` unless it is a string. */
const char *field_text(const json_t *object, const char *path, const char *otherwise);
/* Of [low, high]. */
struct range field_range(const json_t *object, const char *path);
bool field_is(const json_t *object, const char *path, const char *text);

/* A new flat object of the tree's leaves by their paths, without the nulls. A list of plain values
 * is one leaf. `root` begins each path, and may be "". */
json_t *field_leaves(const json_t *tree, const char *root);
/* Any value in words, numbers in full, for the caller to free. */
char *field_words(const json_t *value);

/* A new value: null unless the number is finite. */
json_t *field_new_number(double value);
/* A new value: the text as plain_append leaves it, or null for NULL. */
json_t *field_new_text(const char *text);

/* Declares `item` and gives it each element of the array, which may be NULL; `item_index` counts.
 * It is two loops, so `break` only goes on to the next element. */
#define FOR_EACH(item, array)                                                            \
    for (size_t item##_index = 0; item##_index < json_array_size(array); item##_index++) \
        for (json_t * (item) = json_array_get(array, item##_index); (item); (item) = NULL)
