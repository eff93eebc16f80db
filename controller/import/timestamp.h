/* Dates and times from logs. Reading has three steps, since one line alone may not tell its date
 * order, and only its neighbours tell which of a night's two 02:30s it means. */
#pragma once

#include <stddef.h>

#include "common/error.h"

#define SECONDS_PER_DAY 86400

enum date_order { DATE_ORDER_UNKNOWN, DATE_DMY, DATE_MDY, DATE_YMD };

struct timestamp {
    unsigned line;
    int date[3];           /* as written */
    enum date_order order; /* if the text itself tells */
    bool short_year;       /* so that the year could be first or last */
    bool zoned;            /* the text gave its offset from UTC */
    /* After parsing, since midnight. After timestamps_date, since 1970 on the log's own clock.
     * After timestamps_to_utc, since 1970 in UTC. A zoned one has its offset applied throughout. */
    double seconds;
};

/* A date and a time of day, or Unix time. */
bool timestamp_parse(const char *text, struct timestamp *stamp, struct error *err);
/* Reads HH:MM[:SS[.fraction]] as seconds since midnight, and steps over it. */
bool timestamp_read_clock(const char **cursor, double *seconds);

/* Errors of these two begin "PATH:LINE". With DATE_ORDER_UNKNOWN the dates must tell their order.
 */
bool timestamps_date(struct timestamp *stamps, size_t count, enum date_order order,
                     const char *path, struct error *err);
/* The stamps are in the order of time. `zone` may be NULL if all are zoned. */
bool timestamps_to_utc(struct timestamp *stamps, size_t count, const char *zone, const char *path,
                       struct error *err);

/* UTC, an offset such as +02:00, or a name such as Europe/Berlin. */
bool zone_check(const char *zone, struct error *err);
/* Seconds east of UTC, if the text is Z, UTC, +02:00, -0800, UTC+2 or the like. */
bool zone_parse_offset(const char *text, int *offset_s);

struct time_text {
    char text[32];
};
struct time_text timestamp_format(double utc_s);
