#include "controller/import/timestamp.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "common/memory.h"

#define DIGITS "0123456789"
#define LEAST_UNIX_S 1e9 /* 2001; smaller numbers are elapsed times or spreadsheet days */
#define MOST_UNIX_S 1e10

/* Returns how many digits it read: none if there are more than `most`. */
static size_t read_digits(const char **cursor, size_t most, int *value) {
    size_t count = strspn(*cursor, DIGITS);
    if (count == 0 || count > most)
        return 0;
    *value = (int)strtol(*cursor, NULL, 10);
    *cursor += count;
    return count;
}

static bool take(const char **cursor, const char *any_of) {
    if (!**cursor || !strchr(any_of, **cursor))
        return false;
    ++*cursor;
    return true;
}

static double read_fraction(const char **cursor) {
    double fraction = 0, place = 1;
    for (; isdigit((unsigned char)**cursor); ++*cursor)
        fraction += (**cursor - '0') * (place /= 10);
    return fraction;
}

bool timestamp_read_clock(const char **cursor, double *seconds) {
    int hour, minute, second = 0;
    if (!read_digits(cursor, 2, &hour) || !take(cursor, ":") ||
        read_digits(cursor, 2, &minute) != 2 ||
        (take(cursor, ":") && read_digits(cursor, 2, &second) != 2))
        return false;
    double fraction = take(cursor, ".,:") ? read_fraction(cursor) : 0; /* YCSB uses the colon */
    const char *half = *cursor + strspn(*cursor, " ");
    bool after_noon = strncasecmp(half, "pm", 2) == 0;
    if (after_noon || strncasecmp(half, "am", 2) == 0) {
        if (hour > 12)
            return false;
        hour = hour % 12 + (after_noon ? 12 : 0);
        *cursor = half + 2;
    }
    *seconds = hour * 3600 + minute * 60 + second + fraction;
    return hour < 24 && minute < 60 && second <= 60;
}

static bool read_month_name(const char **cursor, int *month) {
    struct tm parts = {0};
    const char *end = strptime(*cursor, "%b", &parts);
    if (!end)
        return false;
    *cursor = end;
    *month = parts.tm_mon + 1;
    return true;
}

static bool read_date(const char **cursor, struct timestamp *stamp) {
    size_t digits[3];
    bool dotted = false;
    for (size_t i = 0; i < 3; i++) {
        digits[i] = read_digits(cursor, 4, &stamp->date[i]);
        if (!digits[i] && (i == 2 || !read_month_name(cursor, &stamp->date[i])))
            return false;
        dotted = dotted || (i == 0 && **cursor == '.');
        if (i < 2)
            *cursor += strspn(*cursor, "-/., ");
    }
    stamp->short_year = digits[0] != 4 && digits[2] != 4;
    if (digits[0] == 4)
        stamp->order = DATE_YMD;
    else if (!digits[0] || (!stamp->short_year && stamp->date[1] > 12))
        stamp->order = DATE_MDY;
    else if (!digits[1] || (!stamp->short_year && (dotted || stamp->date[0] > 12)))
        stamp->order = DATE_DMY;
    return true;
}

/* In seconds, or in thousandths of those down to nanoseconds: no two readings are both plausible.
 */
static bool parse_unix(const char *text, struct timestamp *stamp) {
    const char *at = text + strspn(text, DIGITS);
    double seconds = 0;
    for (const char *digit = text; digit < at; digit++)
        seconds = seconds * 10 + (*digit - '0');
    if (take(&at, ".,"))
        seconds += read_fraction(&at);
    for (int i = 0; i < 3 && seconds >= MOST_UNIX_S; i++)
        seconds /= 1000;
    if (*at || seconds < LEAST_UNIX_S || seconds >= MOST_UNIX_S)
        return false;
    *stamp = (struct timestamp){
        .date = {1970, 1, 1}, .order = DATE_YMD, .zoned = true, .seconds = seconds};
    return true;
}

/* As `date` prints them. Those with several meanings, such as CST and IST, are not here. */
static bool parse_zone_name(const char *text, int *offset_s) {
    static const struct {
        const char *name;
        int hours;
    } zones[] = {{"CET", 1},  {"CEST", 2}, {"EET", 2},  {"EEST", 3}, {"JST", 9},
                 {"KST", 9},  {"EST", -5}, {"EDT", -4}, {"CDT", -5}, {"MST", -7},
                 {"MDT", -6}, {"PST", -8}, {"PDT", -7}};
    for (size_t i = 0; i < COUNT_OF(zones); i++) {
        if (string_equal(text, zones[i].name)) {
            *offset_s = zones[i].hours * 3600;
            return true;
        }
    }
    return false;
}

static bool parse_written(const char *at, struct timestamp *stamp) {
    if (!read_date(&at, stamp))
        return false;
    at += strspn(at, " ,T_-");
    if (!timestamp_read_clock(&at, &stamp->seconds))
        return false;
    at += strspn(at, " ");
    int offset_s = 0;
    stamp->zoned = zone_parse_offset(at, &offset_s) || parse_zone_name(at, &offset_s);
    stamp->seconds -= offset_s;
    return stamp->zoned || !*at;
}

/* "Sat Mar  1 10:00:00 UTC 2025", whose year is moved up, or "Sat, 01 Mar 2025 10:00:00". */
static bool parse_after_weekday(const char *text, struct timestamp *stamp) {
    const char *date = strptime(text, "%a", &(struct tm){0});
    if (!date)
        return false;
    date += strspn(date, ", ");
    const char *year = strrchr(date, ' '), *clock = strchr(date, ':');
    if (!year || !clock || year < clock || strlen(year) != 5 || strspn(year + 1, DIGITS) != 4)
        return parse_written(date, stamp);
    while (clock > date && *clock != ' ')
        clock--;
    AUTO_FREE char *ordered =
        xasprintf("%.*s%s%.*s", (int)(clock - date), date, year, (int)(year - clock), clock);
    return parse_written(ordered, stamp);
}

bool timestamp_parse(const char *text, struct timestamp *stamp, struct error *err) {
    *stamp = (struct timestamp){0};
    if (parse_unix(text, stamp) || parse_written(text, stamp) || parse_after_weekday(text, stamp))
        return true;
    char shown[64];
    string_copy(shown, sizeof shown, text);
    return error_input(err,
                       "'%s' is not a date with a time; write it like 2020-03-28 01:33:25, "
                       "2020-03-28T01:33:25+02:00 or Unix time",
                       shown);
}

static bool add_date(struct timestamp *stamp, enum date_order order) {
    static const struct {
        int year, month, day;
    } places[] = {[DATE_DMY] = {2, 1, 0}, [DATE_MDY] = {2, 0, 1}, [DATE_YMD] = {0, 1, 2}};
    int year = stamp->date[places[order].year] + (stamp->short_year ? 2000 : 0);
    int month = stamp->date[places[order].month] - 1, day = stamp->date[places[order].day];
    struct tm parts = {.tm_year = year - 1900, .tm_mon = month, .tm_mday = day};
    stamp->seconds += (double)timegm(&parts);
    return parts.tm_mon == month && parts.tm_mday == day;
}

bool timestamps_date(struct timestamp *stamps, size_t count, enum date_order order,
                     const char *path, struct error *err) {
    for (size_t i = 0; i < count && !order; i++)
        order = stamps[i].order == DATE_YMD ? DATE_ORDER_UNKNOWN : stamps[i].order;
    for (struct timestamp *stamp = stamps; stamp < stamps + count; stamp++) {
        const int *date = stamp->date;
        enum date_order used = stamp->order == DATE_YMD || !order ? stamp->order : order;
        if (!used && !stamp->short_year && date[0] == date[1])
            used = DATE_DMY;
        if (!used)
            return error_input(err,
                               "%s:%u: the date %02d/%02d/%02d is ambiguous: day or month could "
                               "be first; give --date-order dmy, mdy or ymd",
                               path, stamp->line, date[0], date[1], date[2]);
        if ((stamp->order && stamp->order != used) || !add_date(stamp, used))
            return error_input(
                err,
                "%s:%u: %02d/%02d/%02d is not a date in the order %s; correct it, or "
                "give another --date-order",
                path, stamp->line, date[0], date[1], date[2],
                used == DATE_DMY   ? "dmy"
                : used == DATE_MDY ? "mdy"
                                   : "ymd");
    }
    return true;
}

struct time_text timestamp_format(double utc_s) {
    struct time_text result = {{0}};
    time_t whole = (time_t)floor(utc_s);
    struct tm parts;
    if (gmtime_r(&whole, &parts))
        strftime(result.text, sizeof result.text, "%F %T UTC", &parts);
    return result;
}
