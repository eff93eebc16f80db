/* Numbers for readers, used in place like units_format: format_figure(x).text. A value that is not
 * finite is "unknown", and no value but 0 is shown as 0. assets/page.js has the same rules. */
#pragma once

#include "common/units.h"

#define UNKNOWN "unknown"

/* Three significant digits, and every digit before the point: 7,315  5.20  0.0431  4.90e-06. */
struct unit_text format_figure(double value);
/* A whole number: 20,000. */
struct unit_text format_count(double value);
/* $1,154  €36.50  CHF 0.0412, in the currency that was last set. */
struct unit_text format_money(double value);
/* A view calls this first, with the currency of what it shows; NULL is dollars. It holds for the
 * calling thread. */
void format_set_currency(const char *currency);
/* That currency's sign. */
const char *format_currency_sign(void);
/* Of a share: 0.5786 is 57.9 %. */
struct unit_text format_percent(double share);
/* Time into a run: 4:05  26:04:05 */
struct unit_text format_clock(double seconds);

struct range_text {
    char text[72];
};

/* "5.10 to 5.31", by one of the functions above; "" unless both ends are known. */
struct range_text format_range(struct unit_text (*format)(double), double low, double high);
