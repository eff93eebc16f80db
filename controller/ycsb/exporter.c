#include "controller/ycsb/exporter.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

struct unit_text java_double(double value) {
    struct unit_text out;
    if (!isfinite(value))
        return isnan(value) ? (struct unit_text){"NaN"} : (struct unit_text){"Infinity"};
    int decimals = 0;
    do
        snprintf(out.text, sizeof out.text, "%.*e", ++decimals, value);
    while (decimals < DBL_DECIMAL_DIG - 1 && strtod(out.text, NULL) != value);
    char *mark = strchr(out.text, 'e');
    int exponent = (int)strtol(mark + 1, NULL, 10);
    if (exponent < -3 || exponent >= 7) {
        snprintf(mark, sizeof out.text - (size_t)(mark - out.text), "E%d", exponent);
        return out;
    }
    decimals -= (mark[-1] == '0') + exponent;
    snprintf(out.text, sizeof out.text, "%.*f", decimals < 1 ? 1 : decimals, value);
    return out;
}

struct unit_text java_two_places(double value) {
    struct unit_text out;
    snprintf(out.text, sizeof out.text, "%.2f", value);
    char *point = strchr(out.text, '.');
    if (point && point[2] == '0')
        point[point[1] == '0' ? 0 : 2] = '\0';
    return out;
}

static void put(struct exporter *exporter, const char *section, const char *name,
                const char *value) {
    struct buffer *text = &exporter->text;
    if (exporter->kind == EXPORTER_TEXT) {
        buffer_printf(text, "[%s], %s, %s\n", section, name, value);
        return;
    }
    if (exporter->kind == EXPORTER_JSON_ARRAY)
        buffer_append_text(text, text->length ? ", " : "[ ");
    else if (text->length)
        buffer_append_text(text, " ");
    buffer_printf(text,
                  "{\n  \"metric\" : \"%s\",\n  \"measurement\" : \"%s\",\n  \"value\" : %s\n}",
                  section, name, value);
}

void exporter_put_whole(struct exporter *exporter, const char *section, const char *name,
                        int64_t value) {
    struct unit_text digits;
    snprintf(digits.text, sizeof digits.text, "%" PRId64, value);
    put(exporter, section, name, digits.text);
}

void exporter_put_real(struct exporter *exporter, const char *section, const char *name,
                       double value) {
    bool quoted = !isfinite(value) && exporter->kind != EXPORTER_TEXT;
    AUTO_FREE char *text = xasprintf(quoted ? "\"%s\"" : "%s", java_double(value).text);
    put(exporter, section, name, text);
}

void exporter_finish(struct exporter *exporter) {
    if (exporter->kind != EXPORTER_TEXT)
        buffer_append_text(&exporter->text, exporter->kind == EXPORTER_JSON ? "\n" : " ]\n");
}
