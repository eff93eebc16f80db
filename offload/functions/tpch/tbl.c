/* A row's fields are found 64 bytes at a time. Every field that any query uses is checked in every
 * row, so that whether a file is accepted does not depend on the query or its parameters. */
#include "offload/functions/tpch/tbl.h"

#include <inttypes.h>

#include "offload/functions/byte_mask.h"
#include "offload/functions/call.h"
#include "offload/functions/lines.h"
#include "offload/functions/tally.h"

enum { L_PARTKEY = 1, L_QUANTITY = 4, L_PRICE, L_DISCOUNT, L_TAX, L_FLAG, L_STATUS, L_SHIPDATE };
enum { P_PARTKEY = 0, P_TYPE = 4 };
#define LINEITEM_FIELDS 16
#define PART_FIELDS 9
#define MOST_DIGITS 10
#define EACH_BYTE(value) (UINT64_C(0x0101010101010101) * (value))
#define NO_NUMBER UINT64_MAX

struct row {
    const uint8_t *starts[L_SHIPDATE + 2]; /* of its first fields */
    const uint8_t *next;
    size_t fields; /* 0 for a blank line */
};

/* Past those that are used, the fields are only counted. */
SIMD_BODY void split(const uint8_t *line, const uint8_t *end, byte_masker *mask, struct row *row) {
    size_t bars = 0;
    row->starts[0] = line;
    row->next = end;
    for (const uint8_t *at = line; at < end; at += MASK_BYTES) {
        uint64_t inside = end - at < MASK_BYTES ? (UINT64_C(1) << (end - at)) - 1 : UINT64_MAX;
        uint64_t newlines = mask(at, '\n') & inside;
        uint64_t found = mask(at, '|') & inside & (newlines ^ (newlines - 1));
        size_t count = bars;
        bars += __builtin_popcountll(found);
        if (count == 0) {
            /* Always as many, since a loop's end could not be predicted. */
#pragma GCC unroll 11
            for (size_t i = 1; i <= L_SHIPDATE + 1; i++, found &= found - 1)
                row->starts[i] = at + 1 + __builtin_ctzll(found | UINT64_C(1) << 63);
        } else {
            for (; found && count <= L_SHIPDATE; found &= found - 1)
                row->starts[++count] = at + __builtin_ctzll(found) + 1;
        }
        if (newlines) {
            row->next = at + __builtin_ctzll(newlines) + 1;
            break;
        }
    }
    const uint8_t *stop = row->next - 1;
    while (stop > line && (stop[-1] == '\r' || stop[-1] == ' '))
        stop--;
    row->fields = stop == line ? 0 : bars + (stop[-1] != '|');
}

/* Steps over up to MOST_DIGITS digits. */
static inline uint64_t read_digits(const uint8_t **cursor) {
    const uint8_t *start = *cursor, *at = start;
    uint64_t value = 0;
    for (; (uint8_t)(*at - '0') <= 9; at++)
        value = value * 10 + (*at - '0');
    *cursor = at;
    return (size_t)(at - start - 1) < MOST_DIGITS ? value : NO_NUMBER;
}

static inline uint64_t read_whole(const uint8_t *at) {
    uint64_t value = read_digits(&at);
    return *at == '|' ? value : NO_NUMBER;
}

static inline uint64_t read_hundredths(const uint8_t *at) {
    uint64_t value = read_digits(&at);
    if (value == NO_NUMBER)
        return value;
    value *= 100;
    if (*at == '.' && (uint8_t)(*++at - '0') <= 9) {
        value += 10 * (uint64_t)(*at++ - '0');
        if ((uint8_t)(*at - '0') <= 9)
            value += *at++ - '0';
    }
    return *at == '|' ? value : NO_NUMBER;
}

static inline uint64_t load_word(const uint8_t *at) {
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return word;
}

/* A bit is set in each byte that was no digit. */
static inline uint64_t not_digits(uint64_t digits) {
    return (digits | (digits + EACH_BYTE(0x76))) & EACH_BYTE(0x80);
}

/* Of 1 to 8 digits, without a branch: their number varies from row to row, unpredictably. */
static inline uint64_t read_word(const uint8_t *at, size_t length, uint64_t *wrong) {
    uint64_t digits = (load_word(at) ^ EACH_BYTE('0')) << (64 - 8 * length) % 64;
    *wrong |= not_digits(digits) | (length - 1) >> 3;
    digits = (digits * 10 + (digits >> 8)) & UINT64_C(0x00ff00ff00ff00ff);
    digits = (digits * 100 + (digits >> 16)) & UINT64_C(0x0000ffff0000ffff);
    return (uint32_t)(digits * 10000 + (digits >> 32));
}

/* Of ten bytes; 0 unless they are a day of the calendar. */
static inline uint32_t read_date(const uint8_t *at) {
    static const uint8_t places[] = {0, 1, 2, 3, 5, 6, 8, 9};
    static const uint8_t days[] = {0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    uint32_t parts[4];
    bool good = at[4] == '-' && at[7] == '-';
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++) {
        uint8_t tens = at[places[2 * i]] - '0', ones = at[places[2 * i + 1]] - '0';
        good &= (tens <= 9) & (ones <= 9);
        parts[i] = 10U * tens + ones;
    }
    uint32_t year = 100 * parts[0] + parts[1], month = parts[2], day = parts[3];
    if (!good || month > 12 || day - 1 >= days[month])
        return 0;
    if (100 * month + day == 229 && (year % 4 || (year % 100 == 0 && year % 400)))
        return 0;
    return 10000 * year + 100 * month + day;
}

static inline bool is_letter(const struct row *row, size_t field) {
    return (uint8_t)(*row->starts[field] - 'A') < 26 && row->starts[field][1] == '|';
}

static bool refuse_field(const struct row *row, size_t field, const char *name, const char *form,
                         struct mbwu_fault *fault) {
    ptrdiff_t length = row->starts[field + 1] - 1 - row->starts[field];
    return mbwu_fail(fault, row->starts[0], "%s is \"%.*s\", which is not %s", name,
                     length < 40 ? (int)length : 40, row->starts[field], form);
}

static bool refuse_width(const struct row *row, const char *table, size_t fields,
                         struct mbwu_fault *fault) {
    return mbwu_fail(fault, row->starts[0], "a row of %s has %zu fields, but this has %zu", table,
                     fields, row->fields);
}

/* Reads a row just as dbgen writes it, "17|21168.23|0.04|0.02|N|O|1996-03-13|" from l_quantity on,
 * and is false for any other, right or wrong. A 29 February is left to the slower way too. */
SIMD_BODY bool read_usual_item(const struct row *row, struct item *item) {
    static const uint8_t days[128] = {0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    const uint8_t *const *starts = row->starts;
    const uint8_t *rest = starts[L_DISCOUNT];
    uint64_t wrong = 0;
    if (row->fields != LINEITEM_FIELDS ||
        starts[L_SHIPDATE + 1] - rest != sizeof "0.04|0.02|N|O|1996-03-13")
        return false;
    uint64_t part =
        read_word(starts[L_PARTKEY], starts[L_PARTKEY + 1] - starts[L_PARTKEY] - 1, &wrong);
    uint64_t quantity =
        read_word(starts[L_QUANTITY], starts[L_PRICE] - starts[L_QUANTITY] - 1, &wrong);
    uint64_t dollars = read_word(starts[L_PRICE], rest - starts[L_PRICE] - sizeof ".23", &wrong);
    /* Each word less its pattern leaves the digits' values, and zero where the mask is. */
    uint64_t a = load_word(rest - 4) ^ load_word((const uint8_t *)".00|0.00");
    uint64_t b = load_word(rest + 4) ^ load_word((const uint8_t *)"|0.00|\0|");
    uint64_t c = load_word(rest + 13) ^ load_word((const uint8_t *)"|0000-00");
    uint64_t d = (load_word(rest + 17) ^ load_word((const uint8_t *)"0-00-00|")) >> 32;
    uint8_t flag = rest[10], status = rest[12];
    b &= ~(UINT64_C(0xff) << 48);
    wrong |= not_digits(a) | not_digits(b) | not_digits(c) | not_digits(d) |
             (a & UINT64_C(0xffffff0000ff)) | (b & UINT64_C(0xff00ff0000ffffff)) |
             (c & UINT64_C(0xff00000000ff)) | (d & 0xff0000ff);
    /* Now each byte is the number that it and the next make. */
    a = a * 10 + (a >> 8), b = b * 10 + (b >> 8), c = c * 10 + (c >> 8), d = d * 10 + (d >> 8);
    uint32_t year = 100U * (uint8_t)(c >> 8) + (uint8_t)(c >> 24), month = (c >> 48) % 128,
             day = (uint8_t)(d >> 8);
    *item = (struct item){100 * dollars + (uint8_t)(a >> 8),
                          (uint32_t)part,
                          (uint32_t)(100 * quantity),
                          10000 * year + 100 * month + day,
                          (uint8_t)(a >> 48),
                          (uint8_t)(b >> 24),
                          flag,
                          status};
    return !wrong & (day - 1 < days[month]) & ((uint8_t)(flag - 'A') < 26) &
           ((uint8_t)(status - 'A') < 26) & (100 * quantity <= UINT32_MAX);
}

static bool read_item(const struct row *row, struct item *item, struct mbwu_fault *fault) {
    const uint8_t *const *starts = row->starts;
    if (row->fields != LINEITEM_FIELDS)
        return refuse_width(row, "lineitem", LINEITEM_FIELDS, fault);
    uint64_t part = read_whole(starts[L_PARTKEY]), quantity = read_hundredths(starts[L_QUANTITY]);
    uint64_t discount = read_hundredths(starts[L_DISCOUNT]), tax = read_hundredths(starts[L_TAX]);
    bool dated = starts[L_SHIPDATE + 1] - starts[L_SHIPDATE] == sizeof "YYYY-MM-DD";
    *item = (struct item){read_hundredths(starts[L_PRICE]),
                          (uint32_t)part,
                          (uint32_t)quantity,
                          dated ? read_date(starts[L_SHIPDATE]) : 0,
                          (uint8_t)discount,
                          (uint8_t)tax,
                          *starts[L_FLAG],
                          *starts[L_STATUS]};
    if (part > UINT32_MAX)
        return refuse_field(row, L_PARTKEY, "l_partkey", "a key", fault);
    if (quantity > UINT32_MAX)
        return refuse_field(row, L_QUANTITY, "l_quantity", "a quantity", fault);
    if (item->price == NO_NUMBER)
        return refuse_field(row, L_PRICE, "l_extendedprice", "a price such as 901.00", fault);
    if (discount > 100)
        return refuse_field(row, L_DISCOUNT, "l_discount", "from 0.00 to 1.00", fault);
    if (tax > 100)
        return refuse_field(row, L_TAX, "l_tax", "from 0.00 to 1.00", fault);
    if (!is_letter(row, L_FLAG))
        return refuse_field(row, L_FLAG, "l_returnflag", "a capital letter", fault);
    if (!is_letter(row, L_STATUS))
        return refuse_field(row, L_STATUS, "l_linestatus", "a capital letter", fault);
    return item->shipped ||
           refuse_field(row, L_SHIPDATE, "l_shipdate", "a date such as 1994-01-31", fault);
}

SIMD_BODY bool parse(const struct selection *where, const struct mbwu_span *span,
                     struct mbwu_output *items, byte_masker *mask, struct mbwu_fault *fault) {
    const uint8_t *end = span->data + span->size;
    struct row row = {0};
    struct item item;
    for (const uint8_t *line = lines_begin(span); line < end; line = row.next) {
        split(line, end, mask, &row);
        if (row.fields == 0)
            continue;
        if (!read_usual_item(&row, &item) && !read_item(&row, &item, fault))
            return false;
        bool selected = (item.shipped >= where->first_day) & (item.shipped <= where->last_day) &
                        (item.discount >= where->least_discount) &
                        (item.discount <= where->most_discount) &
                        (item.quantity <= where->most_quantity);
        memcpy(mbwu_reserve(items, sizeof item), &item, sizeof item);
        items->size += selected * sizeof item;
    }
    return true;
}

static bool parse_plain(const struct selection *where, const struct mbwu_span *span,
                        struct mbwu_output *items, struct mbwu_fault *fault) {
    return parse(where, span, items, byte_mask_plain, fault);
}

SIMD_TARGET static bool parse_vector(const struct selection *where, const struct mbwu_span *span,
                                     struct mbwu_output *items, struct mbwu_fault *fault) {
    return parse(where, span, items, byte_mask_vector, fault);
}

struct lineitem lineitem_new(void) {
    return (struct lineitem){{0, UINT32_MAX, 0, INT64_MAX, INT64_MAX},
                             SIMD_CHOOSE(parse_vector, parse_plain),
                             call_output()};
}

void lineitem_release(struct lineitem *lineitem) {
    call_output_release(&lineitem->items);
}

bool lineitem_filter(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                     struct mbwu_fault *fault) {
    const struct lineitem *lineitem = state;
    return lineitem->parse(&lineitem->where, page->spans, output, fault);
}

const struct item *lineitem_select(struct lineitem *lineitem, const struct mbwu_page *page,
                                   size_t *count, struct mbwu_fault *fault) {
    struct mbwu_output *items = &lineitem->items;
    items->size = 0;
    mbwu_reserve(items, sizeof(struct item));
    if (page->filtered)
        mbwu_emit(items, page->spans->data, page->spans->size);
    else if (!lineitem_filter(lineitem, page, items, fault))
        return NULL;
    if (items->size % sizeof(struct item))
        return merge_refuse(fault), NULL;
    *count = items->size / sizeof(struct item);
    return (const struct item *)items->data;
}

bool part_visit(const struct mbwu_span *span, part_visitor *visit, void *context,
                struct mbwu_fault *fault) {
    const uint8_t *end = span->data + span->size;
    struct row row = {0};
    for (const uint8_t *line = lines_begin(span); line < end; line = row.next) {
        split(line, end, byte_mask_plain, &row);
        if (row.fields == 0)
            continue;
        if (row.fields != PART_FIELDS || !row.starts[P_TYPE])
            return refuse_width(&row, "part", PART_FIELDS, fault);
        uint64_t key = read_whole(line);
        if (key > TPCH_MOST_PART_KEY)
            return refuse_field(&row, P_PARTKEY, "p_partkey", "a key up to 200,000,000", fault);
        if (!visit(context, line, (uint32_t)key, memcmp(row.starts[P_TYPE], "PROMO", 5) == 0,
                   fault))
            return false;
    }
    return true;
}

bool tbl_read_date(const char *text, uint32_t *date, struct mbwu_fault *fault) {
    *date = strlen(text) == strlen("YYYY-MM-DD") ? read_date((const uint8_t *)text) : 0;
    return *date || mbwu_fail(fault, NULL, "\"%s\" is not a date such as 1994-01-31", text);
}

/* By the calendar's own arithmetic: a sandboxed function cannot read the time zone's file. */
uint32_t tbl_add_days(uint32_t date, int days) {
    int64_t month = date / 100 % 100, year = (int64_t)date / 10000 + 400 - (month < 3);
    int64_t serial = 365 * year + year / 4 - year / 100 + year / 400 +
                     (153 * ((month + 9) % 12) + 2) / 5 + date % 100 - 1 + days;
    year = serial / 366;
    while (365 * (year + 1) + (year + 1) / 4 - (year + 1) / 100 + (year + 1) / 400 <= serial)
        year++;
    serial -= 365 * year + year / 4 - year / 100 + year / 400;
    int64_t since_march = (5 * serial + 2) / 153;
    month = (since_march + 2) % 12 + 1;
    return (uint32_t)((year - 400 + (month < 3)) * 10000 + month * 100 + serial -
                      (153 * since_march + 2) / 5 + 1);
}

void tbl_print(struct mbwu_output *output, const char *lead, unsigned __int128 top,
               unsigned __int128 bottom) {
    const uint64_t split_at = UINT64_C(1000000000000000000);
    mbwu_printf(output, "%s%s", lead, bottom ? "" : "null");
    if (!bottom)
        return;
    unsigned __int128 hundredths = (200 * top + bottom) / (2 * bottom), whole = hundredths / 100;
    if (whole >= split_at)
        mbwu_printf(output, "%" PRIu64, (uint64_t)(whole / split_at));
    mbwu_printf(output, "%0*" PRIu64 ".%02u", whole >= split_at ? 18 : 1,
                (uint64_t)(whole % split_at), (unsigned)(hundredths % 100));
}
