#include <limits.h>
#include <math.h>
#include <unistd.h>

#include "common/currency.h"
#include "common/file.h"
#include "common/text.h"
#include "controller/import/power_unit.h"
#include "controller/import/shifted.h"
#include "controller/import/words.h"

#define LIMIT_BYTES (16 << 20)
#define LIMIT_ROWS 100000
#define LIMIT_NAME_BYTES 200
#define NOTE_PREFIX "# Note:"

/* A bare volume below this is in cubic metres, as a larger one would be more than a rack. */
#define MAX_BARE_M3 1

struct reader {
    struct import *import;
    struct sheet sheet;
    struct columns columns;
    enum decimal_mark mark;
    const struct sheet_row *row;
    struct error *err;
};

static const char *cell_of(const struct reader *reader, enum column column) {
    const char *cell = sheet_cell(reader->row, reader->columns.at[column]);
    return column > SETUP && sheet_is_blank(cell) ? "" : cell;
}

static bool fail_at(const struct reader *reader, enum column column) {
    return row_error(reader->import, reader->row, reader->err, "%s: %s", column_name(column),
                     reader->err->message);
}
#define cell_error(reader, column, ...) \
    (error_fill((reader)->err, EXIT_BAD_INPUT, 0, __VA_ARGS__), fail_at(reader, column))

static bool read_names(const struct reader *reader, struct row *row) {
    static const char *const setups[] = {"unit", "integrated", "network", "disaggregated"};
    const char *setup = cell_of(reader, SETUP), *kind = cell_of(reader, KIND);
    row->platform = cell_of(reader, PLATFORM);
    if (reader->columns.own && row->platform[0] == '\'' && strspn(row->platform + 1, "=+-@"))
        row->platform++; /* results.csv keeps a name from becoming a formula so */
    if (!*row->platform || !*setup)
        return cell_error(reader, *setup ? PLATFORM : SETUP,
                          "it is empty; fill it in, or if the row is a total, units or a remark, "
                          "remove it or begin it with #");
    if (strlen(row->platform) > LIMIT_NAME_BYTES || strpbrk(row->platform, "\n\033"))
        return cell_error(
            reader, PLATFORM,
            "the name holds a line break or a colour code, or is over %d bytes; retype it",
            LIMIT_NAME_BYTES);
    for (size_t i = 0; i < COUNT_OF(setups); i++)
        if (strcasecmp(setup, setups[i]) == 0)
            row->setup = setups[i];
    if (!row->setup)
        return cell_error(reader, SETUP,
                          "'%s' is not a setup; write unit, integrated, network or disaggregated",
                          setup);
    row->embedded = strcasecmp(kind, "embedded") == 0;
    if (*kind && !row->embedded && strcasecmp(kind, "host") != 0)
        return cell_error(reader, KIND, "'%s' is not a kind; write host or embedded", kind);
    return true;
}

static bool is_bare(const char *cell) {
    return !cell[strspn(cell, "0123456789.,'’_ +-eE")];
}

/* The unit of a bare number in the column. */
static const char *unit_of(const struct reader *reader, enum column column) {
    const char *unit = reader->columns.units[column], *stated = cell_of(reader, POWER_UNIT);
    if (column == WATTS && !*unit && strcasecmp(stated, "VA") != 0)
        return stated;
    return column == VOLUME && !*unit ? "m3" : unit;
}

/* NAN for an empty cell. */
static bool read_number(const struct reader *reader, enum column column, double *value) {
    const char *cell = cell_of(reader, column), *unit = unit_of(reader, column);
    *value = NAN;
    if (!*cell)
        return true;
    if (!sheet_quantity(cell, unit, column_kind(column), reader->mark, value, reader->err))
        return fail_at(reader, column);
    if (column == VOLUME && !*reader->columns.units[column] && is_bare(cell) &&
        *value >= MAX_BARE_M3)
        return cell_error(reader, column,
                          "'%s' has no unit, so it could be litres or cubic metres; write '%s L', "
                          "or head the column 'volume (L)' or 'volume (m3)'",
                          cell, cell);
    size_t length;
    if (column == COST && !is_bare(cell) && (*unit == 'k' || *unit == 'K') &&
        !currency_at(unit, &length))
        return cell_error(reader, column,
                          "'%s' may or may not be in the heading's %s; write the number alone",
                          cell, unit);
    return true;
}

/* One less than `least` for an empty cell. */
static bool read_count(const struct reader *reader, enum column column, int least, int64_t *count) {
    double value;
    if (!read_number(reader, column, &value))
        return false;
    if (!isnan(value) && (value != floor(value) || value < least || value > INT_MAX))
        return cell_error(reader, column,
                          "'%s' is out of place; write a whole number from %d to %d",
                          cell_of(reader, column), least, INT_MAX);
    *count = isnan(value) ? least - 1 : (int64_t)value;
    return true;
}

static bool read_numbers(const struct reader *reader, struct row *row) {
    int64_t media, threads;
    if (!read_count(reader, MEDIA, 1, &media) || !read_count(reader, THREADS, 1, &threads) ||
        !read_count(reader, REPEAT, 0, &row->repeat) ||
        !read_count(reader, ROUND, 0, &row->round) || !read_number(reader, WOPS, &row->wops))
        return false;
    row->media = (unsigned)media;
    row->threads = (unsigned)threads;
    for (size_t i = 0; i < FIGURE_COUNT; i++) {
        if (!read_number(reader, COST + i, &row->figures[i]))
            return false;
        if (row->figures[i] == 0)
            return cell_error(
                reader, COST + i,
                "0 would give a saving of 100 %%; leave the cell empty if the figure is unknown");
    }
    return true;
}

static bool read_currency(const struct reader *reader) {
    const char *named = cell_of(reader, CURRENCY);
    size_t length;
    if (*named && !(currency_at(named, &length) && !named[length]))
        return cell_error(
            reader, CURRENCY,
            "'%s' is not a currency that is known here; write a code such as USD or EUR", named);
    return (currency_agree(&reader->import->currency, named, reader->err) ||
            fail_at(reader, CURRENCY)) &&
           (currency_agree(&reader->import->currency, cell_of(reader, COST), reader->err) ||
            fail_at(reader, COST));
}

/* What the table says about the row's power and its validity. */
static bool read_qualifiers(const struct reader *reader, struct row *row) {
    const char *scope = cell_of(reader, POWER_SCOPE), *source = cell_of(reader, POWER_SOURCE),
               *valid = cell_of(reader, VALID), *unit = cell_of(reader, POWER_UNIT);
    row->power_kind = (struct power_kind){power_scope_parse(scope), strcasecmp(unit, "VA") == 0};
    if (*scope && !row->power_kind.scope)
        return cell_error(reader, POWER_SCOPE, "'%s' is not a scope; write " POWER_SCOPES, scope);
    if (*unit && *cell_of(reader, POWER_LOG) && !word_is(unit, "|w|va|"))
        return cell_error(reader, POWER_UNIT,
                          "this column is the unit of 'watts'; for a power log, give --power-unit");
    if (*source && !word_is(source, "|measured|stated|"))
        return cell_error(reader, POWER_SOURCE, "'%s' is not a source; write measured or stated",
                          source);
    /* Only a meter has a scope. */
    row->watts_measured =
        *source ? strcasecmp(source, "measured") == 0 : *scope || row->power_kind.apparent;
    row->power_sensor = *cell_of(reader, POWER_SENSOR) ? cell_of(reader, POWER_SENSOR) : NULL;
    if (word_is(valid, "|false|no|0|invalid|"))
        row->invalid = cell_of(reader, REASONS);
    else if (*valid && !word_is(valid, "|true|yes|1|valid|"))
        return cell_error(reader, VALID,
                          "'%s' is neither true nor false; write one of those, or leave it empty",
                          valid);
    if (strstr(cell_of(reader, LABELS), "emulated") ||
        strstr(cell_of(reader, LABELS), "incomplete"))
        warner_warn(&reader->import->warner, "The run that measured %s, %s labelled it: %s.",
                    row->platform, row->setup, cell_of(reader, LABELS));
    return true;
}

/* A table from Windows has backslashes. */
static const char *path_of(const struct reader *reader, enum column column) {
    const char *cell = cell_of(reader, column);
    if (!*cell)
        return NULL;
    char *path = arena_own(&reader->import->arena, file_path_beside(reader->import->path, cell));
    for (char *slash = path; (slash = strchr(slash, '\\')) && access(path, F_OK) != 0;)
        *slash = '/';
    return path;
}

static bool read_row(const struct reader *reader, struct row *row) {
    row->line = reader->row->line;
    row->cells = reader->row;
    if (!read_names(reader, row) || !read_numbers(reader, row) || !read_currency(reader) ||
        !read_qualifiers(reader, row))
        return false;
    row->start = cell_of(reader, START);
    row->end = cell_of(reader, END);
    row->power_path = path_of(reader, POWER_LOG);
    row->log_path = path_of(reader, LOG);
    if (row->log_path && !isnan(row->wops))
        return cell_error(reader, WOPS, "the row has both wops and a ycsb_log; give one");
    if (!row->log_path && isnan(row->wops))
        return cell_error(
            reader, WOPS,
            "'%s' is no figure, and the row has no ycsb_log; give one, or remove the row",
            sheet_cell(reader->row, reader->columns.at[WOPS]));
    if (!row->log_path)
        return true;
    if (!ycsb_log_read(row->log_path, &reader->import->warner, &reader->import->arena, &row->log,
                       reader->err))
        return fail_at(reader, LOG);
    row->wops = row->log.throughput;
    return true;
}

static void keep_notes(struct import *import, char *text) {
    for (char *line; (line = text_next_line(&text));) {
        /* A spreadsheet quotes the line, and pads it to the table's width. */
        const char *padding = *line == '"' ? ",;\t\"" : ",;\t";
        line += *line == '"';
        if (strncasecmp(line, NOTE_PREFIX, strlen(NOTE_PREFIX)) != 0)
            continue;
        for (char *end = line + strlen(line); strchr(padding, end[-1]); end--)
            end[-1] = '\0';
        import_note(import, text_trim(line + strlen(NOTE_PREFIX)));
    }
}

/* A results.csv repeats an embedded platform's network result as its disaggregated one. */
static bool drop_stand_in(const struct reader *reader) {
    struct import *import = reader->import;
    struct row *copy = &import->rows[--import->row_count];
    for (struct row *row = import->rows; row < copy; row++) {
        if (string_equal(row->platform, copy->platform) && string_equal(row->setup, "network")) {
            row->embedded = true;
            *copy = (struct row){0};
            return true;
        }
    }
    return cell_error(reader, STANDS_IN,
                      "the network row that this one repeats is not above it; move it there");
}

static void finish_table(const struct reader *reader) {
    struct import *import = reader->import;
    const char *titled = NULL;
    struct error ignored;
    /* As in "Prices in EUR". A title that names several currencies says nothing about the table,
     * and a code counts only in capitals, as "sar" and "Ron" are none. */
    const char *title = reader->sheet.title;
    if (!import->currency && reader->columns.at[COST] >= 0 &&
        currency_agree(&titled, title, &ignored) && titled &&
        (strstr(title, titled) || strstr(title, currency_sign(titled)) ||
         strcasestr(title, "euro"))) {
        import->currency = titled;
        warner_warn(&import->warner, "Prices are taken to be in %s, which the title of %s names.",
                    titled, import->path);
    }
    for (size_t i = 0; !*reader->columns.units[VOLUME] && i < import->row_count; i++) {
        if (import->rows[i].figures[FIGURE_VOLUME] > 0 &&
            is_bare(sheet_cell(import->rows[i].cells, reader->columns.at[VOLUME]))) {
            warner_warn(&import->warner,
                        "%s:%u: a volume without a unit is taken for cubic metres.", import->path,
                        import->rows[i].line);
            break;
        }
    }
    if (reader->columns.own)
        import_note(import, "The table is a run's results.csv, which has one mean for each result, "
                            "so that run's rounds, intervals and evidence are not here.");
}

bool import_read_rows(struct import *import, struct error *err) {
    struct reader reader = {.import = import, .mark = import->options->mark, .err = err};
    const struct sheet *sheet = &reader.sheet;
    AUTO_FREE char *text = text_read_file_warning(import->path, LIMIT_BYTES, &import->warner, err);
    if (!text ||
        !sheet_parse(text, import->path, columns_is_header, &import->arena, &reader.sheet, err))
        return false;
    if (!sheet->header.count)
        return error_input(err,
                           "%s has no header; start it with a line such as 'platform,setup,wops'",
                           import->path);
    if (!sheet_check_widths(sheet, err) || !columns_find(import, sheet, &reader.columns, err) ||
        !shifted_check(import, sheet, &reader.columns, err))
        return false;
    if (sheet->count == 0 || sheet->count > LIMIT_ROWS)
        return row_error(import, &sheet->header, err,
                         "%zu rows follow the header; give from 1 to %d, one for each round",
                         sheet->count, LIMIT_ROWS);
    if (reader.mark == DECIMAL_UNKNOWN)
        reader.mark = sheet_decimal_mark(sheet, &reader.columns.at[MEDIA], COLUMN_COUNT - MEDIA);
    keep_notes(import, text);
    import->rows = arena_alloc(&import->arena, sheet->count, sizeof *import->rows);
    for (reader.row = sheet->rows; reader.row < sheet->rows + sheet->count; reader.row++)
        if (!read_row(&reader, &import->rows[import->row_count++]) ||
            (*cell_of(&reader, STANDS_IN) && !drop_stand_in(&reader)))
            return false;
    finish_table(&reader);
    return true;
}
