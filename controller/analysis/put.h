/* Building JSON in which whatever is unknown becomes null. */
#pragma once

#include <jansson.h>

#include "common/error.h"
#include "controller/analysis/estimate.h"

/* Null unless finite. */
json_t *number_or_null(double value);

/* Takes over `value`, which may be NULL. */
void put(json_t *object, const char *key, json_t *value);
void put_copy(json_t *object, const char *key, const json_t *value);
void put_number(json_t *object, const char *key, double value);
/* A whole number, which is null when NAN. */
void put_whole(json_t *object, const char *key, double value);
/* A count for which 0 means unknown. */
void put_count(json_t *object, const char *key, unsigned value);
void put_text(json_t *object, const char *key, const char *text);
void put_interval(json_t *object, const char *key, struct interval interval);
/* Puts `key` and `key`_ci95. */
void put_ratio(json_t *object, const char *key, struct estimate ratio);

/* Appends an empty object to a list, which owns it. */
json_t *append_object(json_t *list);
/* Appends text to a list, unless it is there already. True if it was new. */
PRINTF_LIKE(2, 3) bool say(json_t *list, const char *format, ...);
/* The same for any value, of which the list takes a reference of its own. */
bool append_once(json_t *list, json_t *value);
