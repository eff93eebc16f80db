#include "reports/page/format.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/currency.h"
#include "common/memory.h"

static _Thread_local const char *money_sign = "$";

static struct unit_text compose(double value, int decimals, const char *before, const char *after) {
    struct unit_text result = {UNKNOWN};
    if (!isfinite(value))
        return result;
    double size = fabs(value);
    char digits[24], grouped[24];
    if (size >= 1e12 || decimals > 7) {
        snprintf(grouped, sizeof grouped, "%.2e", size);
    } else {
        /* Halves round up, as they do in the page's scripts. */
        double scale = pow(10, decimals);
        snprintf(digits, sizeof digits, "%.*f", decimals, round(size * scale) / scale);
        size_t whole = strcspn(digits, "."), length = 0;
        for (size_t i = 0; digits[i]; i++) {
            if (i > 0 && i < whole && (whole - i) % 3 == 0)
                grouped[length++] = ',';
            grouped[length++] = digits[i];
        }
        grouped[length] = '\0';
    }
    snprintf(result.text, sizeof result.text, "%s%.4s%s%.2s", value < 0 ? "-" : "", before, grouped,
             after);
    return result;
}

/* The decimals that show `digits` significant digits once the value is rounded to them. */
static int decimals_for(double value, int digits) {
    if (!isfinite(value) || value == 0)
        return 0;
    char text[32];
    snprintf(text, sizeof text, "%.*e", digits - 1, value);
    int decimals = digits - 1 - (int)strtol(text + strcspn(text, "e") + 1, NULL, 10);
    return decimals > 0 ? decimals : 0;
}

struct unit_text format_figure(double value) {
    return compose(value, decimals_for(value, 3), "", "");
}

struct unit_text format_count(double value) {
    return compose(value, fabs(value) < 1 ? decimals_for(value, 2) : 0, "", "");
}

void format_set_currency(const char *currency) {
    money_sign = currency_sign(currency);
}

const char *format_currency_sign(void) {
    return money_sign;
}

struct unit_text format_money(double value) {
    int decimals = decimals_for(value, 3);
    char before[8];
    snprintf(before, sizeof before, "%s%s", money_sign,
             isalpha((unsigned char)*money_sign) ? " " : "");
    return compose(value, decimals == 1 ? 2 : decimals, before, "");
}

struct unit_text format_percent(double share) {
    int decimals = decimals_for(share * 100, 1);
    return compose(share * 100, decimals > 1 || share == 0 ? decimals : 1, "", " %");
}

struct unit_text format_clock(double seconds) {
    struct unit_text result = {UNKNOWN};
    if (!(seconds >= 0 && seconds < 1e9))
        return result;
    unsigned whole = (unsigned)lround(seconds), hours = whole / 3600, minutes = whole / 60 % 60;
    if (hours)
        snprintf(result.text, sizeof result.text, "%u:%02u:%02u", hours, minutes, whole % 60);
    else
        snprintf(result.text, sizeof result.text, "%u:%02u", minutes, whole % 60);
    return result;
}

struct range_text format_range(struct unit_text (*format)(double), double low, double high) {
    struct range_text range = {""};
    if (isfinite(low) && isfinite(high))
        snprintf(range.text, sizeof range.text, "%s to %s", format(low).text, format(high).text);
    return range;
}
