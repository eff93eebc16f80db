/* Named zones come from the C library, which takes them only through TZ. Imports have one thread.
 */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>

#include "common/memory.h"
#include "controller/import/timestamp.h"

#define ZONE_FOLDER "/usr/share/zoneinfo"

bool zone_parse_offset(const char *text, int *offset_s) {
    bool named = strncasecmp(text, "UTC", 3) == 0 || strncasecmp(text, "GMT", 3) == 0;
    text += named ? 3 : 0;
    if (named ? !*text : strcasecmp(text, "Z") == 0) {
        *offset_s = 0;
        return true;
    }
    if ((*text != '+' && *text != '-') || !isdigit((unsigned char)text[1]))
        return false;
    char *end;
    long hours = strtol(text + 1, &end, 10), minutes = 0;
    if (end - text == 5) {
        minutes = hours % 100;
        hours /= 100;
    } else if (*end == ':' && isdigit((unsigned char)end[1])) {
        minutes = strtol(end + 1, &end, 10);
    }
    if (*end || hours > 14 || minutes > 59)
        return false;
    *offset_s = (int)(hours * 3600 + minutes * 60) * (*text == '-' ? -1 : 1);
    return true;
}

/* The C library would take an unknown name for UTC without a word. It also knows EST and the like,
 * which people write for zones that keep summer time, though these do not. */
bool zone_check(const char *zone, struct error *err) {
    int offset_s;
    struct stat status;
    AUTO_FREE char *path = xasprintf(ZONE_FOLDER "/%s", zone);
    if (zone_parse_offset(zone, &offset_s) ||
        (strchr(zone, '/') && !strchr(zone, '.') && *zone != '/' && stat(path, &status) == 0 &&
         S_ISREG(status.st_mode)))
        return true;
    return error_input(err,
                       "unknown time zone '%s'; write UTC, an offset such as +02:00, or a name "
                       "from " ZONE_FOLDER " such as Europe/Berlin",
                       zone);
}

static double offset_at(double utc_s) {
    time_t whole = (time_t)floor(utc_s);
    struct tm parts;
    return localtime_r(&whole, &parts) ? (double)parts.tm_gmtoff : 0;
}

/* When clocks go back, a local time has two readings; take the first that is not before the stamp
 * that precedes it. */
static bool local_to_utc(struct timestamp *stamp, double previous_s, struct error *err) {
    double readings[2];
    size_t count = 0;
    for (int side = -1; side <= 1; side += 2) {
        double offset_s = offset_at(stamp->seconds + side * SECONDS_PER_DAY);
        double utc_s = stamp->seconds - offset_s;
        if (offset_at(utc_s) == offset_s && (count == 0 || utc_s != readings[0]))
            readings[count++] = utc_s;
    }
    if (count == 0)
        return error_input(err, "the clocks skipped this time");
    if (count == 2 && isnan(previous_s))
        return error_input(err, "this time is ambiguous: it came twice when the clocks went back");
    stamp->seconds = readings[count == 2 && readings[0] < previous_s];
    return true;
}

static void set_zone(const char *zone) {
    if (zone)
        setenv("TZ", zone, 1);
    else
        unsetenv("TZ");
    tzset();
}

bool timestamps_to_utc(struct timestamp *stamps, size_t count, const char *zone, const char *path,
                       struct error *err) {
    int offset_s = 0;
    bool fixed = zone && zone_parse_offset(zone, &offset_s), good = true;
    const char *current = getenv("TZ");
    AUTO_FREE char *saved = current ? xstrdup(current) : NULL;
    set_zone(zone);
    for (size_t i = 0; good && i < count; i++) {
        if (stamps[i].zoned)
            continue;
        if (!zone)
            good =
                error_input(err,
                            "%s:%u: the time has no zone, so it cannot be matched with another "
                            "clock's; give --zone (UTC will do if all logs share one clock), and "
                            "--power-zone if the meter's differs",
                            path, stamps[i].line);
        else if (fixed)
            stamps[i].seconds -= offset_s;
        else if (!local_to_utc(&stamps[i], i ? stamps[i - 1].seconds : NAN, err))
            good = error_input(err, "%s:%u: in %s %s; give the zone as an offset, such as +02:00",
                               path, stamps[i].line, zone, err->message);
    }
    set_zone(saved);
    return good;
}
