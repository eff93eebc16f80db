#include "common/units.h"

#include <ctype.h>
#include <math.h>

#include "common/currency.h"
#include "common/memory.h"
#include "common/numeral.h"

#define INCH_M 0.0254L
#define RACK_UNIT_M (1.75L * INCH_M)
#define RACK_WIDTH_M (19 * INCH_M)
#define TWO_TO_THE_64 0x1p64L

struct unit {
    const char *names; /* between bars; any letter case matches, unless the row starts with = */
    long double factor;
    const char *refusal; /* of a name with two meanings */
};

static const struct unit no_units[] = {{"||", 1, NULL}, {0}};
static const struct unit count_units[] = {
    {"||", 1, NULL}, {"|k|", 1e3L, NULL}, {"=|M|", 1e6L, NULL}, {0}};
static const struct unit byte_units[] = {
    {"||b|byte|bytes|", 1, NULL},
    {"|kib|ki|", 0x1p10L, NULL},
    {"|mib|mi|", 0x1p20L, NULL},
    {"|gib|gi|", 0x1p30L, NULL},
    {"|tib|ti|", 0x1p40L, NULL},
    {"|pib|pi|", 0x1p50L, NULL},
    {"|eib|ei|", 0x1p60L, NULL},
    {"|kb|", 1e3L, NULL},
    {"|mb|", 1e6L, NULL},
    {"|gb|", 1e9L, NULL},
    {"|tb|", 1e12L, NULL},
    {"|pb|", 1e15L, NULL},
    {"|k|m|g|t|p|", 0, "is ambiguous: the letter could count in 1,000s (GB) or in 1,024s (GiB)"},
    {0},
};
static const struct unit time_units[] = {
    {"|ns|", 1e-9L, NULL},
    {"|us|µs|μs|usec|", 1e-6L, NULL},
    {"|ms|msec|millisecond|milliseconds|", 1e-3L, NULL},
    {"|s|sec|secs|second|seconds|", 1, NULL},
    {"|m|min|mins|minute|minutes|", 60, NULL},
    {"|h|hr|hrs|hour|hours|", 3600, NULL},
    {"|d|day|days|", 86400, NULL},
    {"||", 0, "has no unit, so it could be seconds, milliseconds or minutes"},
    {0},
};
static const struct unit money_units[] = {{"||", 1, NULL}, {"|k|", 1e3L, NULL}, {0}};
static const struct unit rate_units[] = {
    {"||ops|op/s|ops/s|op/sec|ops/sec|ops/second|operations/s|operations/sec|1/s|/s|wops|", 1,
     NULL},
    {"|k|kops|kop/s|kops/s|kops/sec|kwops|thousands|", 1e3L, NULL},
    {"=|M|Mops|Mop/s|Mops/s|Mops/sec|MOPS|millions|", 1e6L, NULL},
    {"|ops/ms|", 1e3L, NULL},
    {"|ops/min|ops/minute|", 1 / 60.0L, NULL},
    {0},
};
static const struct unit watt_units[] = {
    {"||w|watt|watts|", 1, NULL},
    {"|kw|kilowatt|kilowatts|", 1e3L, NULL},
    {"=|mW|", 1e-3L, NULL},
    {"|mw|", 0, "is ambiguous: it could be milliwatts (mW) or megawatts"},
    {"|va|kva|", 0, "is apparent power, which is more than the power used"},
    {"|wh|kwh|j|", 0, "is energy, not power"},
    {0},
};
static const struct unit volume_units[] = {
    {"|m3|m³|m^3|", 1, NULL},
    {"|l|liter|liters|litre|litres|dm3|dm³|dm^3|", 1e-3L, NULL},
    {"|ml|cc|cm3|cm³|cm^3|", 1e-6L, NULL},
    {"|mm3|mm³|mm^3|", 1e-9L, NULL},
    {"|in3|in³|in^3|", INCH_M *INCH_M *INCH_M, NULL},
    {"|ft3|ft³|ft^3|", 1728 * INCH_M *INCH_M *INCH_M, NULL},
    {"|u|ru|", 0, "is a height without a depth"},
    {"||", 0, "has no unit, so it could be litres or cubic metres"},
    {0},
};
static const struct unit length_units[] = {
    {"|mm|", 1e-3L, NULL},
    {"|cm|", 1e-2L, NULL},
    {"|m|", 1, NULL},
    {"|in|inch|inches|\"|”|″|", INCH_M, NULL},
    {"|u|ru|", RACK_UNIT_M, NULL},
    {"||", 0, "has no unit for its lengths"},
    {0},
};

struct quantity {
    const struct unit *units;
    bool whole; /* never written to three decimals */
    const char *noun;
    const char *examples;
};

static const struct quantity counts = {count_units, true, "a whole number", "20000"};
static const struct quantity quantities[] = {
    [UNIT_NUMBER] = {no_units, false, "a number", "1500 or 0.25"},
    [UNIT_BYTES] = {byte_units, true, "a size", "40 GiB, 500 MB or 4096"},
    [UNIT_SECONDS] = {time_units, false, "a duration", "90s, 250 ms or 2 min"},
    [UNIT_DOLLARS] = {money_units, true, "a price", "6000, $6,000.50 or 5500 EUR"},
    [UNIT_WATTS] = {watt_units, false, "a power", "210 W or 0.21 kW"},
    [UNIT_M3] = {volume_units, false, "a volume", "0.03 m3, 30 L, 133x80x19 mm or 2U x 700 mm"},
    [UNIT_RATE] = {rate_units, false, "a number of operations a second", "52100 or 52.1k"},
};

struct reader {
    const char *at;
    const struct quantity *quantity;
    enum decimal_mark mark;
    struct error *err;
};

/* A number and the name that follows it. */
struct term {
    long double number;
    char unit[24];
};

/* Steps over one of the NULL-terminated words, if it is next, and over any spaces. */
static bool skip(struct reader *reader, const char *const *words) {
    reader->at += strspn(reader->at, " \t");
    for (; *words; words++) {
        if (strncasecmp(reader->at, *words, strlen(*words)) == 0) {
            reader->at += strlen(*words);
            reader->at += strspn(reader->at, " \t");
            return true;
        }
    }
    return false;
}
#define SKIP(reader, ...) skip(reader, (const char *const[]){__VA_ARGS__, NULL})

static bool refuse(const struct reader *reader) {
    return error_input(reader->err, "is not %s", reader->quantity->noun);
}

static bool ends_unit(const struct reader *reader) {
    const char *at = reader->at;
    if (reader->quantity->units == volume_units)
        return !*at || strchr(" \txX*", *at) || string_starts_with(at, "×");
    return !*at || strchr(" \t", *at) || isdigit((unsigned char)*at);
}

static bool read_term(struct reader *reader, struct term *term) {
    size_t sign_length;
    *term = (struct term){0};
    if (SKIP(reader, "-", "−", "–") &&
        (numeral_starts(reader->at) || currency_at(reader->at, &sign_length)))
        return error_input(reader->err, "is negative");
    if (!numeral_starts(reader->at))
        return refuse(reader);
    if (!numeral_read(&reader->at, reader->mark, reader->quantity->whole, &term->number,
                      reader->err))
        return false;
    reader->at += strspn(reader->at, " \t");
    for (size_t length = 0; !ends_unit(reader); length++) {
        if (length + 1 == sizeof term->unit || *reader->at == '|')
            return refuse(reader);
        term->unit[length] = *reader->at++;
    }
    reader->at += strspn(reader->at, " \t");
    return true;
}

static bool find_factor(const struct reader *reader, const struct unit *units, const char *name,
                        long double *factor) {
    AUTO_FREE char *wanted = xasprintf("|%s|", name);
    for (; units->names; units++) {
        if (!(units->names[0] == '=' ? strstr : strcasestr)(units->names, wanted))
            continue;
        *factor = units->factor;
        return !units->refusal || error_input(reader->err, "%s", units->refusal);
    }
    return refuse(reader);
}

static bool scale(const struct reader *reader, const struct term *term, long double *value) {
    long double factor = 1;
    bool bare_zero = term->number == 0 && !*term->unit;
    if (!bare_zero && !find_factor(reader, reader->quantity->units, term->unit, &factor))
        return false;
    *value = term->number * factor;
    return true;
}

/* Parts add up from the larger unit down, as in 1h30m. */
static bool read_duration(struct reader *reader, long double *seconds) {
    long double larger = INFINITY;
    *seconds = 0;
    do {
        struct term term;
        long double part;
        if (!read_term(reader, &term) || !scale(reader, &term, &part))
            return false;
        if (part >= larger && isfinite(part))
            return refuse(reader);
        larger = part > 0 ? part / term.number : larger;
        *seconds += part;
    } while (*reader->at);
    return true;
}

/* A length without a unit has that of the next one. */
static bool read_volume(struct reader *reader, long double *m3) {
    struct term sides[3] = {0};
    size_t count = 0;
    do {
        if (count == COUNT_OF(sides))
            return refuse(reader);
        if (!read_term(reader, &sides[count++]))
            return false;
    } while (SKIP(reader, "x", "×", "*"));
    if (count == 1)
        return scale(reader, &sides[0], m3);
    size_t rack_sides = 0;
    const char *unit = "";
    *m3 = count == 2 ? RACK_WIDTH_M : 1;
    for (size_t i = count; i-- > 0;) {
        long double metres;
        unit = *sides[i].unit ? sides[i].unit : unit;
        if (!find_factor(reader, length_units, unit, &metres))
            return false;
        const char *last = strpbrk(unit, "uU");
        rack_sides += last && !last[1];
        *m3 *= sides[i].number * metres;
    }
    if (count == 2 && rack_sides == 0)
        return error_input(reader->err, "has only two lengths");
    return rack_sides <= 1 || refuse(reader);
}

static void skip_currency(struct reader *reader) {
    size_t length;
    reader->at += strspn(reader->at, " \t");
    if (currency_at(reader->at, &length))
        reader->at += length;
    reader->at += strspn(reader->at, " \t");
}

/* The currency may stand before the number, after it, or after a k. */
static bool read_money(struct reader *reader, long double *value) {
    struct term term;
    size_t length;
    skip_currency(reader);
    SKIP(reader, "+");
    if (!read_term(reader, &term))
        return false;
    char *currency = term.unit;
    if (!currency_at(currency, &length) && tolower((unsigned char)*currency) == 'k')
        currency++;
    if (currency_at(currency, &length) && !currency[length])
        *currency = '\0';
    skip_currency(reader);
    return scale(reader, &term, value);
}

static bool read_value(struct reader *reader, long double *value) {
    const struct unit *units = reader->quantity->units;
    if (units == money_units)
        return read_money(reader, value);
    SKIP(reader, "+");
    if (units == time_units)
        return read_duration(reader, value);
    if (units == volume_units)
        return read_volume(reader, value);
    struct term term;
    return read_term(reader, &term) && scale(reader, &term, value);
}

static bool explain(const struct quantity *quantity, const char *text, struct error *err) {
    char shown[64];
    string_copy(shown, sizeof shown, text);
    return error_input(err, "'%s%s' %s; write it like %s", shown,
                       strlen(shown) < strlen(text) ? "..." : "", err->message, quantity->examples);
}

static bool parse(const struct quantity *quantity, const char *text, enum decimal_mark mark,
                  long double *value, struct error *err) {
    struct reader reader = {text, quantity, mark, err};
    bool good = read_value(&reader, value) && (!*reader.at || refuse(&reader)) &&
                (isfinite((double)*value) || error_input(err, "is too large"));
    return good || explain(quantity, text, err);
}

bool units_parse_marked(enum unit_kind kind, const char *text, enum decimal_mark mark,
                        double *value, struct error *err) {
    long double exact;
    if (!parse(&quantities[kind], text, mark, &exact, err))
        return false;
    *value = (double)exact;
    return true;
}

bool units_parse(enum unit_kind kind, const char *text, double *value, struct error *err) {
    return units_parse_marked(kind, text, DECIMAL_TYPED, value, err);
}

static bool parse_whole(const struct quantity *quantity, const char *text, uint64_t *number,
                        struct error *err) {
    long double exact;
    if (!parse(quantity, text, DECIMAL_TYPED, &exact, err))
        return false;
    long double whole = roundl(exact);
    /* 1.1k is whole but for rounding; 0.1 GiB is not, yet is a fair way to give a size. */
    bool rounds =
        fabsl(exact - whole) <= exact * 0x1p-62L || (quantity != &counts && strpbrk(text, "iI"));
    if (whole >= TWO_TO_THE_64)
        error_input(err, "is too large for 64 bits");
    else if (!rounds)
        error_input(err, "is not a whole number");
    else {
        *number = (uint64_t)whole;
        return true;
    }
    return explain(quantity, text, err);
}

bool units_parse_count(const char *text, uint64_t *count, struct error *err) {
    return parse_whole(&counts, text, count, err);
}

bool units_parse_bytes(const char *text, uint64_t *bytes, struct error *err) {
    return parse_whole(&quantities[UNIT_BYTES], text, bytes, err);
}
