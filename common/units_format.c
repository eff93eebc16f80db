#include <math.h>
#include <stdio.h>

#include "common/memory.h"
#include "common/units.h"

PRINTF_LIKE(1, 2) static struct unit_text compose(const char *format, ...) {
    struct unit_text result;
    va_list args;
    va_start(args, format);
    AUTO_FREE char *text = xvasprintf(format, args);
    va_end(args);
    string_copy(result.text, sizeof result.text, text);
    return result;
}

static struct unit_text grouped(double value) {
    if (value >= 1e18)
        return compose("%.3g", value);
    struct unit_text digits = compose("%.0f", value), result = {{0}};
    char *out = result.text;
    for (size_t i = 0, length = strlen(digits.text); i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0)
            *out++ = ',';
        *out++ = digits.text[i];
    }
    return result;
}

/* Three figures, or all of the whole part. */
static struct unit_text number(double value) {
    return value >= 100 ? grouped(value) : compose("%.3g", value);
}

static struct unit_text bytes(double value) {
    static const char *const names[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    size_t step = 0;
    for (; value >= 1023.5 && step + 1 < COUNT_OF(names); step++)
        value /= 1024;
    return compose("%s %s", number(value).text, names[step]);
}

static struct unit_text two_parts(double total, double per_large, const char *large,
                                  const char *small) {
    struct unit_text head = compose("%s %s", grouped(floor(total / per_large)).text, large);
    double rest = fmod(total, per_large);
    return rest > 0 ? compose("%s %.0f %s", head.text, rest, small) : head;
}

static struct unit_text duration(double seconds) {
    if (round(seconds / 60) >= 24 * 60)
        return two_parts(round(seconds / 3600), 24, "d", "h");
    if (round(seconds) >= 3600)
        return two_parts(round(seconds / 60), 60, "h", "min");
    if (seconds >= 59.95)
        return two_parts(round(seconds), 60, "min", "s");
    static const char *const names[] = {"s", "ms", "µs", "ns"};
    size_t step = 0;
    for (; seconds > 0 && seconds < 0.9995 && step + 1 < COUNT_OF(names); step++)
        seconds *= 1000;
    return compose("%s %s", number(seconds).text, names[step]);
}

static struct unit_text dollars(double value) {
    if (value >= 100 || value == floor(value))
        return compose("$%s", grouped(value).text);
    return value < 0.1 ? compose("$%.2g", value) : compose("$%.2f", value);
}

static struct unit_text magnitude(enum unit_kind kind, double value) {
    switch (kind) {
    case UNIT_BYTES:
        return bytes(value);
    case UNIT_SECONDS:
        return duration(value);
    case UNIT_DOLLARS:
        return dollars(value);
    case UNIT_WATTS:
        return value >= 999.5 ? compose("%s kW", number(value / 1000).text)
                              : compose("%s W", number(value).text);
    case UNIT_M3:
        return value >= 0.9995 ? compose("%s m³", number(value).text)
                               : compose("%s L", number(value * 1000).text);
    default:
        return number(value);
    }
}

struct unit_text units_format(enum unit_kind kind, double value) {
    if (!isfinite(value))
        return compose("unknown");
    return compose("%s%s", value < 0 ? "-" : "", magnitude(kind, fabs(value)).text);
}
