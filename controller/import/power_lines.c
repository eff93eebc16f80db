/* Power logs without a header: the loggers' fixed layouts. */
#include <math.h>

#include "common/text.h"
#include "controller/import/power_reader.h"
#include "controller/import/sheet.h"

#define WATTS_UP_VALUES 18
#define MAX_FIELDS (WATTS_UP_VALUES + 2)

struct fields {
    const char *at[MAX_FIELDS];
    size_t count; /* of all, also those beyond `at` */
};

static struct fields split(char *line, const char *separators, bool runs) {
    struct fields fields = {0};
    for (size_t i = 0; i < MAX_FIELDS; i++)
        fields.at[i] = "";
    for (char *field; (field = strsep(&line, separators));)
        if ((*field || !runs) && fields.count++ < MAX_FIELDS)
            fields.at[fields.count - 1] = text_trim(field);
    return fields;
}

/* What a line holds, in pieces of it. */
struct reading {
    const char *date, *time, *watts;
};

/* Time,28-12-2020 15:21:14.682,Watts,22.95,Volts,... */
static bool split_ptdaemon(char *line, struct reading *reading) {
    struct fields fields = split(line, ",", false);
    *reading = (struct reading){"", fields.at[1], fields.at[3]};
    return string_equal(fields.at[0], "Time") && string_equal(fields.at[2], "Watts") &&
           fields.count > 4;
}

/* [15:21:14] 22.9, 120.1, ... */
static bool split_wattsup(char *line, struct reading *reading) {
    struct fields fields = split(line, "[], ", true);
    *reading = (struct reading){NULL, fields.at[0], fields.at[1]};
    return fields.at[0] == line + 1 && strchr(fields.at[0], ':') && fields.count >= 2;
}

/* 2020-12-28 15:21:14.682000 17 22.9 120.1 0.191, where 17 counts the samples */
static bool split_jordahl(char *line, struct reading *reading) {
    bool commas = strchr(line, ',');
    struct fields fields = split(line, " \t", true);
    *reading = (struct reading){fields.at[0], fields.at[1], fields.at[3]};
    return !commas && fields.count == 6 && strchr(fields.at[1], ':');
}

/* A time, and then the power alone or (Yoon's logger) first of the meter's values. */
static bool split_plain(char *line, struct reading *reading) {
    struct fields fields = split(line, strpbrk(line, ";\t") ? ";\t" : ",", false);
    bool apart = fields.count == WATTS_UP_VALUES + 2;
    *reading = (struct reading){apart ? fields.at[0] : "", fields.at[apart], fields.at[apart + 1]};
    struct timestamp stamp;
    struct error ignored;
    return (apart || fields.count == 2 || fields.count == WATTS_UP_VALUES + 1) &&
           (apart ? strchr(reading->time, ':') != NULL
                  : timestamp_parse(reading->time, &stamp, &ignored));
}

/* 2020-12-28 15:21:14 22.9 W, with blanks alone between them */
static bool split_blanks(char *line, struct reading *reading) {
    struct timestamp stamp;
    struct error ignored;
    struct power_unit unit;
    char *blank = strrchr(line, ' ');
    if (blank && !power_cell_unit(blank + 1))
        blank = memrchr(line, ' ', (size_t)(blank - line));
    const char *suffix = blank ? power_cell_unit(blank + 1) : NULL;
    if (!suffix || (*suffix && !power_unit_parse(suffix, &unit)))
        return false;
    *blank = '\0';
    *reading = (struct reading){"", text_trim(line), blank + 1};
    return timestamp_parse(reading->time, &stamp, &ignored);
}

static const struct layout {
    bool (*split)(char *line, struct reading *reading);
    bool in_watts; /* by the logger's own definition */
} layouts[] = {{split_ptdaemon, true},
               {split_wattsup, false},
               {split_jordahl, true},
               {split_plain, false},
               {split_blanks, false}};

static bool add_reading(struct power_reader *reader, unsigned line, const struct reading *reading) {
    struct power_log *log = reader->log;
    const struct power_series *series = log->series;
    struct timestamp stamp;
    double value;
    log->dateless = !reading->date;
    if (log->dateless) {
        if (!power_read_clock(reading->time,
                              series->count ? series->times[series->count - 1].seconds : 0, &stamp))
            return error_input(reader->err, "%s:%u: '%s' is not a time; write it like [15:21:14]",
                               log->path, line, reading->time);
    } else {
        AUTO_FREE char *text = xasprintf("%s %s", reading->date, reading->time);
        if (!timestamp_parse(text_trim(text), &stamp, reader->err))
            return error_context(reader->err, "%s:%u: time", log->path, line);
    }
    stamp.line = line;
    if (!power_read_value(reader, line, reading->watts, "", reader->units[0], &value))
        return false;
    power_add_value(reader, stamp, value);
    return true;
}

/* `above` is the last line of text before the first reading. It may be a header that names another
 * unit in words that are not known here. */
static bool begin_series(struct power_reader *reader, const struct layout *layout,
                         const struct reading *reading, const char *above) {
    struct power_unit unit = {QUANTITY_WATTS, 1, !layout->in_watts};
    const char *suffix = power_cell_unit(reading->watts);
    if (suffix && power_unit_parse(suffix, &unit))
        return power_add_series(reader, "the value", unit);
    struct power_unit named = power_unit_of_name(above);
    bool other_unit = named.quantity != QUANTITY_UNKNOWN &&
                      (named.quantity != QUANTITY_WATTS || named.factor != 1);
    bool is_header = layout->split == split_plain && *above != '#' && strpbrk(above, ",;\t") &&
                     named.quantity != QUANTITY_WATTS;
    if (unit.assumed && (other_unit || is_header))
        return power_add_series(reader, above, (struct power_unit){QUANTITY_UNKNOWN, NAN, false});
    return power_add_series(reader, "the value", unit);
}

/* The first line that fits a layout fixes it. Later ones that do not fit, such as a last line cut
 * short, are counted and left out. */
bool power_lines_read(struct power_reader *reader, char *text) {
    const struct layout *first = layouts, *end = layouts + COUNT_OF(layouts);
    const char *above = "";
    unsigned number = 1;
    for (char *line; (line = text_next_line(&text)); number++) {
        line = text_trim(line);
        bool fits = !*line || *line == '#';
        for (const struct layout *layout = first; !fits && layout < end; layout++) {
            AUTO_FREE char *copy = xstrdup(line);
            struct reading reading;
            if (!(fits = layout->split(copy, &reading)))
                continue;
            first = layout;
            end = layout + 1;
            if (!strpbrk(line, ";\t") && layout->split != split_blanks)
                reader->mark = DECIMAL_POINT;
            if ((!reader->log->count && !begin_series(reader, layout, &reading, above)) ||
                !add_reading(reader, number, &reading))
                return false;
        }
        if (!fits && reader->log->count)
            power_count_stray(reader, number);
        above = *line ? line : above;
    }
    return true;
}
