/* Quantities as people write them. */
#pragma once

#include <stdint.h>

#include "common/error.h"

enum unit_kind {
    UNIT_NUMBER,  /* 0.1, 1e6 */
    UNIT_BYTES,   /* 40 GiB, 1GB, 4096 */
    UNIT_SECONDS, /* 90s, 250 ms, 2 min */
    UNIT_DOLLARS, /* 6000, $6,000, 5500 EUR: any money; currency.h tells which */
    UNIT_WATTS,   /* 210 W, 0.21 kW */
    UNIT_M3,      /* 0.03 m3, 30 L, 133x80x19 mm, 1U x 700 mm */
    UNIT_RATE,    /* 52100, 52.1k, 52.1 kops/s */
};

/* Gives a finite value in the kind's own unit. The input error quotes the text and shows an
 * accepted form; the caller adds where it stood. */
bool units_parse(enum unit_kind kind, const char *text, double *value, struct error *err);

/* Whole numbers, exact to 64 bits: 20000, 20,000, 1e6, 10M; and a size in bytes. */
bool units_parse_count(const char *text, uint64_t *count, struct error *err);
bool units_parse_bytes(const char *text, uint64_t *bytes, struct error *err);

/* Which of point and comma stands before a fraction; the other groups thousands. */
enum decimal_mark {
    DECIMAL_TYPED, /* a lone value typed by hand: the point, but 1,500 kW and $6.000 are refused */
    DECIMAL_POINT, /* 1,234.5 */
    DECIMAL_COMMA, /* 1.234,5 */
    DECIMAL_UNKNOWN, /* 1,234 and 1.234 are refused */
};

/* units_parse, for a file whose other values tell how it writes numbers. */
bool units_parse_marked(enum unit_kind kind, const char *text, enum decimal_mark mark,
                        double *value, struct error *err);
/* The mark that the numbers in `text` can only be read with, or DECIMAL_UNKNOWN. */
enum decimal_mark units_find_mark(const char *text);

struct unit_text {
    char text[32];
};

/* For people: "1.5 GiB", "2 min 5 s", "$6,000", "7,315". NAN is "unknown". Use it in place, as in
 * printf("%s", units_format(UNIT_BYTES, size).text). */
struct unit_text units_format(enum unit_kind kind, double value);
