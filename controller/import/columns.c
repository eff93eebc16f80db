#include "controller/import/columns.h"

#include <ctype.h>
#include <strings.h>

#include "common/currency.h"
#include "common/text.h"
#include "controller/import/words.h"

/* An unknown column with one of these words may hold a part of a figure, or its scale. */
#define FIGURE_WORDS \
    "|cost|costs|price|prices|watts|watt|power|volume|unit|units|scale|multiplier|quantity|qty|"
/* Unless it is worked out from the others. */
#define DERIVED_WORDS "|mbwu|mbwus|saving|savings|wops|ops|op|note|notes|comment|"
/* A title with one of these may give the unit of a column whose heading has none. */
static const char *const title_units[COLUMN_COUNT] = {
    [WOPS] = "|thousands|millions|kops|mops|kwops|",
    [COST] = "|thousands|millions|cents|",
    [WATTS] = "|kw|mw|kilowatts|milliwatts|",
    [VOLUME] = "|litres|liters|",
};

static const struct {
    const char *name;
    const char *headings; /* as sheet_heading gives them */
    enum unit_kind kind;
} known[COLUMN_COUNT] = {
    [PLATFORM] = {"platform", "|platform|", UNIT_NUMBER},
    [SETUP] = {"setup", "|setup|", UNIT_NUMBER},
    [KIND] = {"kind", "|kind|", UNIT_NUMBER},
    [LOG] = {"ycsb_log", "|ycsblog|", UNIT_NUMBER},
    [POWER_LOG] = {"power_log", "|powerlog|", UNIT_NUMBER},
    [POWER_SENSOR] = {"power_sensor", "|powersensor|powersensors|", UNIT_NUMBER},
    [POWER_SCOPE] = {"power_scope", "|powerscope|", UNIT_NUMBER},
    [POWER_UNIT] = {"power_unit", "|powerunit|", UNIT_NUMBER},
    [POWER_SOURCE] = {"power_source", "|powersource|", UNIT_NUMBER},
    [START] = {"start", "|start|starttime|", UNIT_NUMBER},
    [END] = {"end", "|end|endtime|", UNIT_NUMBER},
    [CURRENCY] = {"currency", "|currency|", UNIT_NUMBER},
    [VALID] = {"valid", "|valid|", UNIT_NUMBER},
    [REASONS] = {"reasons", "|reasons|", UNIT_NUMBER},
    [LABELS] = {"labels", "|labels|", UNIT_NUMBER},
    [STANDS_IN] = {"stands_in", "|standsin|", UNIT_NUMBER},
    [MEDIA] = {"media", "|media|", UNIT_NUMBER},
    [THREADS] = {"threads", "|threads|", UNIT_NUMBER},
    [REPEAT] = {"repeat", "|repeat|", UNIT_NUMBER},
    [ROUND] = {"round", "|round|", UNIT_NUMBER},
    [WOPS] = {"wops", "|wops|", UNIT_RATE},
    [COST] = {"cost", "|cost|price|", UNIT_DOLLARS},
    [WATTS] = {"watts", "|watts|power|", UNIT_WATTS},
    [VOLUME] = {"volume", "|volume|", UNIT_M3},
};

const char *column_name(enum column column) {
    return known[column].name;
}

enum unit_kind column_kind(enum column column) {
    return known[column].kind;
}

static bool is_unit_of(const char *unit, enum column column) {
    AUTO_FREE char *one = xasprintf("1 %s", unit);
    double value;
    struct error ignored;
    return !isdigit((unsigned char)*unit) && units_parse(known[column].kind, one, &value, &ignored);
}

/* A figure's unit is in brackets or follows its name: "Volume (L)", "Cost €", "power_kW". */
static bool heads(const char *cell, enum column column, struct heading *heading) {
    *heading = sheet_heading(cell);
    if (word_is(heading->name, known[column].headings))
        return true;
    for (size_t length = 4; column >= WOPS && length <= 6 && length < strlen(cell); length++) {
        AUTO_FREE char *name = xstrndup(cell, length);
        const char *unit = cell + length + strspn(cell + length, " _,/");
        unit += string_starts_with(unit, "in ") ? strlen("in ") : 0;
        if (word_is(name, known[column].headings) && is_unit_of(unit, column)) {
            string_copy(heading->unit, sizeof heading->unit, unit);
            return true;
        }
    }
    return false;
}

static int find(const struct sheet_row *header, enum column column, int first,
                struct heading *heading) {
    for (int i = first; (size_t)i < header->count; i++)
        if (heads(header->cells[i], column, heading))
            return i;
    return -1;
}

bool columns_is_header(const struct sheet_row *row) {
    struct heading heading;
    size_t count = 0;
    for (enum column i = 0; i < COLUMN_COUNT; i++)
        count += find(row, i, 0, &heading) >= 0;
    return count >= 3 ||
           (find(row, PLATFORM, 0, &heading) >= 0 && find(row, SETUP, 0, &heading) >= 0);
}

static bool is_ignored(const struct import *import, const char *cell) {
    for (size_t i = 0; i < import->options->ignored_count; i++)
        if (strcasecmp(import->options->ignored[i], cell) == 0)
            return true;
    return false;
}

/* Without a misspelt column, its points would merge or lose their prices. */
static bool check_other_column(const struct import *import, const struct sheet_row *header,
                               const struct columns *columns, const char *cell, struct error *err) {
    static const enum column important[] = {PLATFORM, SETUP, LOG,  POWER_LOG, MEDIA, THREADS,
                                            REPEAT,   ROUND, WOPS, COST,      WATTS, VOLUME};
    const char *names[COUNT_OF(important) + 1] = {0};
    for (size_t i = 0; i < COUNT_OF(important); i++)
        names[i] = known[important[i]].name;
    const char *nearest = text_nearest(sheet_heading(cell).name, names);
    for (size_t i = 0; i < COUNT_OF(important); i++)
        if (nearest == names[i] && columns->at[important[i]] < 0)
            return row_error(
                import, header, err,
                "unknown column '%s'; did you mean '%s'? If not, give --ignore-column '%s'", cell,
                nearest, cell);
    if (words_include(cell, FIGURE_WORDS) && !words_include(cell, DERIVED_WORDS))
        return row_error(import, header, err,
                         "the column '%s' is not understood, and could change a figure; put the "
                         "platform's totals, with their units, "
                         "in cost, watts and volume, and give --ignore-column '%s'",
                         cell, cell);
    return true;
}

static bool find_others(struct import *import, const struct sheet_row *header,
                        const struct columns *columns, struct error *err) {
    for (int i = 0; (size_t)i < header->count; i++) {
        const char *cell = header->cells[i];
        bool used =
            is_ignored(import, cell) || (i == 0 && !*cell); /* pandas numbers its rows there */
        for (enum column column = 0; column < COLUMN_COUNT; column++)
            used = used || columns->at[column] == i;
        /* The rest of a results.csv is worked out again. */
        if (used || (columns->own && i <= sheet_find(header, "|inputbytespersperusd|", 0)) ||
            (columns->own && string_equal(cell, "settled_wops")))
            continue;
        if (!check_other_column(import, header, columns, cell, err))
            return false;
        *ARRAY_PUSH(import->others, import->other_count) = (struct other_column){i, cell};
    }
    return true;
}

static bool check_unit(struct import *import, const struct sheet *sheet,
                       const struct columns *columns, enum column column, struct error *err) {
    const char *unit = columns->units[column], *cell = sheet->header.cells[columns->at[column]];
    if (*unit && !is_unit_of(unit, column) && !(column == WOPS && string_equal(unit, "1/s")))
        return row_error(import, &sheet->header, err,
                         "the heading '%s' says '%s', which is not understood as a unit of %s; "
                         "write it like %s, or remove it",
                         cell, unit, known[column].name,
                         column == WOPS    ? "ops/s or kops/s"
                         : column == COST  ? "USD, € or k€"
                         : column == WATTS ? "W, kW or mW"
                                           : "L or m3");
    bool has_unit = *unit || word_is(sheet_heading(cell).name, "|watts|");
    if (!has_unit &&
        (words_include(sheet->title, title_units[column]) ||
         (column == WATTS && (strstr(sheet->title, "kW") || strstr(sheet->title, "mW")))))
        return row_error(import, &sheet->header, err,
                         "the title above the header seems to give a unit for '%s'; put the unit "
                         "in the heading, as in '%s (%s)'",
                         cell, cell,
                         column == WOPS    ? "kops/s"
                         : column == COST  ? "k$"
                         : column == WATTS ? "kW"
                                           : "L");
    return column != COST || currency_agree(&import->currency, unit, err) ||
           row_error(import, &sheet->header, err, "%s", err->message);
}

bool columns_find(struct import *import, const struct sheet *sheet, struct columns *columns,
                  struct error *err) {
    const struct sheet_row *header = &sheet->header;
    columns->own =
        sheet_find(header, "|usdpermbwu|", 0) >= 0 && sheet_find(header, "|ci95basis|", 0) >= 0;
    for (enum column i = 0; i < COLUMN_COUNT; i++) {
        struct heading heading;
        int at = -1;
        columns->at[i] = -1;
        columns->units[i] = "";
        while ((columns->own || i < REASONS || i > STANDS_IN) &&
               (at = find(header, i, at + 1, &heading)) >= 0) {
            if (is_ignored(import, header->cells[at]))
                continue;
            if (columns->at[i] >= 0)
                return row_error(import, header, err, "columns %d and %d both give '%s'; keep one",
                                 columns->at[i] + 1, at + 1, known[i].name);
            columns->at[i] = at;
            columns->units[i] = i >= WOPS ? arena_printf(&import->arena, "%s", heading.unit) : "";
        }
        if (i >= WOPS && columns->at[i] >= 0 && !check_unit(import, sheet, columns, i, err))
            return false;
    }
    if (string_equal(columns->units[WOPS], "1/s"))
        columns->units[WOPS] = "";
    const char *missing = columns->at[PLATFORM] < 0                       ? "platform"
                          : columns->at[SETUP] < 0                        ? "setup"
                          : columns->at[WOPS] < 0 && columns->at[LOG] < 0 ? "wops' or 'ycsb_log"
                                                                          : NULL;
    return find_others(import, header, columns, err) &&
           (!missing ||
            row_error(import, header, err,
                      "there is no column '%s'; add it, or rename the one that holds it", missing));
}
