/* A numeral is read both ways, as 1,234.5 and as 1.234,5. Most are well formed in only one, or mean
 * the same in both. Only a single mark before exactly three digits has two meanings. */
#include "common/numeral.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

#define MAX_LENGTH 80

struct numeral {
    const char *start;
    size_t length;            /* of the digits and marks, before any exponent */
    const char *end;          /* after any exponent */
    long double point, comma; /* the value with each decimal mark; NAN if ill formed */
};

static bool is_digit(char c) {
    return isdigit((unsigned char)c);
}

static size_t count_digits(const char *text) {
    return strspn(text, "0123456789");
}

bool numeral_starts(const char *text) {
    return is_digit(text[0]) || ((text[0] == '.' || text[0] == ',') && is_digit(text[1]));
}

static size_t mark_length(const char *text) {
    if (string_starts_with(text, "’"))
        return strlen("’");
    return *text && strchr(".,_' ", *text) ? 1 : 0;
}

/* Groups have three digits, or two before the last as in India's 1,00,000. */
static bool groups_are_regular(const char *text, const char *end) {
    size_t digits = count_digits(text);
    if (text + digits == end)
        return true;
    if (digits == 0 || digits > 3 || text[0] == '0')
        return false;
    char mark = text[digits];
    for (text += digits; text < end; text += digits) {
        if (*text != mark)
            return false;
        text += mark_length(text);
        digits = count_digits(text);
        if (digits != 3 && !(digits == 2 && mark == ',' && text + digits < end))
            return false;
    }
    return true;
}

static long double value_with(const struct numeral *numeral, char decimal) {
    const char *end = numeral->start + numeral->length;
    const char *fraction = memchr(numeral->start, decimal, numeral->length);
    if (numeral->end - numeral->start > MAX_LENGTH ||
        !groups_are_regular(numeral->start, fraction ? fraction : end) ||
        (fraction && fraction + 1 + count_digits(fraction + 1) != end))
        return NAN;
    char plain[MAX_LENGTH + 1];
    size_t length = 0;
    for (const char *at = numeral->start; at < numeral->end; at++)
        if (at == fraction || at >= end || is_digit(*at))
            plain[length++] = at == fraction ? '.' : *at;
    plain[length] = '\0';
    return strtold(plain, NULL);
}

static struct numeral scan(const char *text) {
    const char *at = text + count_digits(text);
    for (size_t mark; (mark = mark_length(at)) && is_digit(at[mark]);)
        at += mark + count_digits(at + mark);
    struct numeral numeral = {.start = text, .length = (size_t)(at - text), .end = at};
    if (*at == 'e' || *at == 'E') {
        at += 1 + (at[1] == '+' || at[1] == '-');
        if (is_digit(*at))
            numeral.end = at + count_digits(at);
    }
    numeral.point = value_with(&numeral, '.');
    numeral.comma = value_with(&numeral, ',');
    return numeral;
}

static bool has_two_meanings(const struct numeral *numeral) {
    return !isnan(numeral->point) && !isnan(numeral->comma) && numeral->point != numeral->comma;
}

/* Nobody types 10,000 for ten, but 1,500 kW and $6.000 are each meant both ways. */
static bool typed_is_doubtful(const struct numeral *numeral, bool whole) {
    if (memchr(numeral->start, '.', numeral->length))
        return whole && numeral->end == numeral->start + numeral->length;
    return !whole && !string_starts_with(numeral->start + numeral->length - 3, "000");
}

bool numeral_read(const char **cursor, enum decimal_mark mark, bool whole, long double *value,
                  struct error *err) {
    struct numeral numeral = scan(*cursor);
    *cursor = numeral.end;
    if (isnan(numeral.point) && isnan(numeral.comma))
        return error_input(err, "has digits that are not grouped in threes, or too many of them");
    if (has_two_meanings(&numeral) &&
        (mark == DECIMAL_UNKNOWN || (mark == DECIMAL_TYPED && typed_is_doubtful(&numeral, whole))))
        return error_input(err,
                           "is ambiguous: it could mean %.10Lg or %.10Lg, as its mark may "
                           "start a fraction or group thousands",
                           fminl(numeral.point, numeral.comma),
                           fmaxl(numeral.point, numeral.comma));
    bool comma = mark == DECIMAL_COMMA || (mark == DECIMAL_UNKNOWN && isnan(numeral.point));
    *value = comma ? numeral.comma : numeral.point;
    if (isnan(*value) && comma)
        return error_input(err, "has a decimal point among numbers with decimal commas");
    if (isnan(*value))
        return error_input(err,
                           "seems to have a decimal comma, where a decimal point is expected "
                           "(%.10Lg)",
                           numeral.comma);
    return true;
}

enum decimal_mark units_find_mark(const char *text) {
    while (*text) {
        if (!numeral_starts(text)) {
            text++;
            continue;
        }
        struct numeral numeral = scan(text);
        if (!isnan(numeral.point) != !isnan(numeral.comma))
            return isnan(numeral.point) ? DECIMAL_COMMA : DECIMAL_POINT;
        text = numeral.end;
    }
    return DECIMAL_UNKNOWN;
}
