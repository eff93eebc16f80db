#include "controller/analysis/put.h"

#include <math.h>

#include "common/memory.h"

json_t *number_or_null(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

/* What a drive or a meter calls itself need not be UTF-8. */
static json_t *text_or_null(const char *text) {
    json_t *value = text ? json_string(text) : json_null();
    if (value)
        return value;
    AUTO_FREE char *plain = xstrdup(text);
    for (char *c = plain; *c; c++)
        if (*c & 0x80)
            *c = '?';
    return json_string(plain);
}

void put(json_t *object, const char *key, json_t *value) {
    json_object_set_new(object, key, value ? value : json_null());
}

void put_copy(json_t *object, const char *key, const json_t *value) {
    put(object, key, json_deep_copy(value));
}

void put_number(json_t *object, const char *key, double value) {
    put(object, key, number_or_null(value));
}

void put_whole(json_t *object, const char *key, double value) {
    put(object, key, fabs(value) < 0x1p62 ? json_integer(llround(value)) : number_or_null(value));
}

void put_count(json_t *object, const char *key, unsigned value) {
    put(object, key, value ? json_integer(value) : NULL);
}

void put_text(json_t *object, const char *key, const char *text) {
    put(object, key, text_or_null(text));
}

void put_interval(json_t *object, const char *key, struct interval interval) {
    bool known = isfinite(interval.low) && isfinite(interval.high);
    put(object, key, known ? json_pack("[ff]", interval.low, interval.high) : NULL);
}

void put_ratio(json_t *object, const char *key, struct estimate ratio) {
    AUTO_FREE char *interval_key = xasprintf("%s_ci95", key);
    put_number(object, key, ratio.value);
    put_interval(object, interval_key, estimate_ratio_interval(ratio));
}

json_t *append_object(json_t *list) {
    json_t *object = json_object();
    json_array_append_new(list, object);
    return object;
}

bool append_once(json_t *list, json_t *value) {
    for (size_t i = 0; i < json_array_size(list); i++)
        if (json_equal(json_array_get(list, i), value))
            return false;
    return json_array_append(list, value) == 0;
}

bool say(json_t *list, const char *format, ...) {
    va_list args;
    va_start(args, format);
    AUTO_FREE char *text = xvasprintf(format, args);
    va_end(args);
    json_auto_t *value = text_or_null(text);
    return append_once(list, value);
}
