#include <limits.h>
#include <math.h>
#include <unistd.h>

#include "common/file.h"
#include "common/text.h"
#include "controller/import/model.h"
#include "controller/import/sheet.h"

#define LIMIT_BYTES (16 << 20)
#define LIMIT_ROWS 100000
#define LIMIT_NAME_BYTES 200
#define NOTE_PREFIX "# Note:"

/* The figures are in the order of enum figure. */
enum column {
    PLATFORM,
    SETUP,
    KIND,
    LOG,
    POWER_LOG,
    START,
    END,
    MEDIA,
    THREADS,
    ROUND,
    WOPS,
    COST,
    WATTS,
    VOLUME,
    COLUMN_COUNT
};

static const char *const column_names[COLUMN_COUNT + 1] = {
    "platform", "setup",   "kind",  "ycsb_log", "power_log", "start", "end",
    "media",    "threads", "round", "wops",     "cost",      "watts", "volume"};

/* As sheet_heading gives them. */
static const char *const headings[COLUMN_COUNT] = {"|platform|",
                                                   "|setup|",
                                                   "|kind|",
                                                   "|ycsblog|",
                                                   "|powerlog|",
                                                   "|start|starttime|",
                                                   "|end|endtime|",
                                                   "|media|",
                                                   "|threads|",
                                                   "|round|",
                                                   "|wops|",
                                                   "|cost|costusd|price|",
                                                   "|watts|power|powerw|",
                                                   "|volume|volumem3|"};

struct reader {
    struct import *import;
    struct sheet sheet;
    int columns[COLUMN_COUNT];
    struct heading headings[COLUMN_COUNT];
    enum decimal_mark mark;
    const struct sheet_row *row;
    struct error *err;
};

static bool is_header(const struct sheet_row *row) {
    size_t known = 0;
    for (size_t i = 0; i < COLUMN_COUNT; i++)
        known += sheet_find(row, headings[i], 0) >= 0;
    return known >= 3 || (sheet_find(row, headings[PLATFORM], 0) >= 0 &&
                          sheet_find(row, headings[SETUP], 0) >= 0);
}

/* Without a misspelt column, its points would merge or lose their prices. */
static bool check_other_column(const struct reader *reader, const char *cell) {
    const struct sheet_row *header = &reader->sheet.header;
    const char *nearest = text_nearest(sheet_heading(cell).name, column_names);
    for (size_t i = 0; i < COLUMN_COUNT; i++)
        if (nearest == column_names[i] && reader->columns[i] < 0 && i != KIND && i != START &&
            i != END)
            return row_error(reader->import, header, reader->err,
                             "unknown column '%s'; did you mean '%s'? If "
                             "not, remove it or give it a name less alike",
                             cell, nearest);
    if (*cell)
        log_warning("%s:%u: the column '%s' is not used", reader->import->path, header->line, cell);
    return true;
}

static bool find_columns(struct reader *reader) {
    const struct sheet_row *header = &reader->sheet.header;
    int *columns = reader->columns;
    AUTO_FREE bool *used = xcalloc(header->count, sizeof *used);
    for (size_t i = 0; i < COLUMN_COUNT; i++) {
        if ((columns[i] = sheet_find(header, headings[i], 0)) < 0)
            continue;
        int twin = sheet_find(header, headings[i], columns[i] + 1);
        if (twin >= 0)
            return row_error(reader->import, header, reader->err,
                             "columns %d and %d both give '%s'; keep one", columns[i] + 1, twin + 1,
                             column_names[i]);
        used[columns[i]] = true;
        reader->headings[i] = sheet_heading(header->cells[columns[i]]);
    }
    for (size_t i = 0; i < header->count; i++)
        if (!used[i] && !check_other_column(reader, header->cells[i]))
            return false;
    const char *missing = columns[PLATFORM] < 0                   ? "platform"
                          : columns[SETUP] < 0                    ? "setup"
                          : columns[WOPS] < 0 && columns[LOG] < 0 ? "wops' or 'ycsb_log"
                                                                  : NULL;
    return !missing || row_error(reader->import, header, reader->err,
                                 "there is no column '%s'; add it", missing);
}

static const char *cell_of(const struct reader *reader, enum column column) {
    const char *cell = sheet_cell(reader->row, reader->columns[column]);
    return column > SETUP && sheet_is_blank(cell) ? "" : cell;
}

static bool fail_at(const struct reader *reader, enum column column) {
    return row_error(reader->import, reader->row, reader->err, "%s: %s", column_names[column],
                     reader->err->message);
}
#define cell_error(reader, column, ...) \
    (error_fill((reader)->err, EXIT_BAD_INPUT, 0, __VA_ARGS__), fail_at(reader, column))

static bool read_names(const struct reader *reader, struct row *row) {
    static const char *const setups[] = {"unit", "integrated", "network", "disaggregated"};
    const char *setup = cell_of(reader, SETUP), *kind = cell_of(reader, KIND);
    row->platform = cell_of(reader, PLATFORM);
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

/* NAN for an empty cell. */
static bool read_number(const struct reader *reader, enum column column, enum unit_kind kind,
                        double *value) {
    const char *cell = cell_of(reader, column), *unit = reader->headings[column].unit;
    if (column < WOPS ||
        (column == WOPS && (strncasecmp(unit, "ops", 3) == 0 || string_equal(unit, "1/s"))))
        unit = "";
    if (column == VOLUME && !*unit)
        unit = "m3";
    *value = NAN;
    return !*cell || sheet_quantity(cell, unit, kind, reader->mark, value, reader->err) ||
           fail_at(reader, column);
}

/* One less than `least` for an empty cell. */
static bool read_count(const struct reader *reader, enum column column, int least, int64_t *count) {
    double value;
    if (!read_number(reader, column, UNIT_NUMBER, &value))
        return false;
    if (!isnan(value) && (value != floor(value) || value < least || value > INT_MAX))
        return cell_error(reader, column,
                          "'%s' is out of place; write a whole number from %d to %d",
                          cell_of(reader, column), least, INT_MAX);
    *count = isnan(value) ? least - 1 : (int64_t)value;
    return true;
}

static bool read_numbers(const struct reader *reader, struct row *row) {
    static const enum unit_kind kinds[FIGURE_COUNT] = {UNIT_DOLLARS, UNIT_WATTS, UNIT_M3};
    int64_t media, threads;
    if (!read_count(reader, MEDIA, 1, &media) || !read_count(reader, THREADS, 1, &threads) ||
        !read_count(reader, ROUND, 0, &row->round) ||
        !read_number(reader, WOPS, UNIT_NUMBER, &row->wops))
        return false;
    row->media = (unsigned)media;
    row->threads = (unsigned)threads;
    for (size_t i = 0; i < FIGURE_COUNT; i++) {
        if (!read_number(reader, COST + i, kinds[i], &row->figures[i]))
            return false;
        if (row->figures[i] == 0)
            return cell_error(
                reader, COST + i,
                "0 would give a saving of 100 %%; leave the cell empty if the figure is unknown");
    }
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
    if (!read_names(reader, row) || !read_numbers(reader, row))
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
            sheet_cell(reader->row, reader->columns[WOPS]));
    if (!row->log_path)
        return true;
    if (!ycsb_log_read(row->log_path, &reader->import->warner, &row->log, reader->err))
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

bool import_read_rows(struct import *import, struct error *err) {
    struct reader reader = {.import = import, .mark = import->options->mark, .err = err};
    const struct sheet *sheet = &reader.sheet;
    AUTO_FREE char *text = text_read_file_warning(import->path, LIMIT_BYTES, &import->warner, err);
    if (!text || !sheet_parse(text, import->path, is_header, &import->arena, &reader.sheet, err))
        return false;
    if (!sheet->header.count)
        return error_input(err,
                           "%s has no header; start it with a line such as 'platform,setup,wops'",
                           import->path);
    if (!find_columns(&reader))
        return false;
    if (sheet->count == 0 || sheet->count > LIMIT_ROWS)
        return row_error(import, &sheet->header, err,
                         "%zu rows follow the header; give from 1 to %d, one for each round",
                         sheet->count, LIMIT_ROWS);
    if (reader.mark == DECIMAL_UNKNOWN)
        reader.mark = sheet_decimal_mark(sheet, &reader.columns[MEDIA], COLUMN_COUNT - MEDIA);
    keep_notes(import, text);
    import->rows = arena_alloc(&import->arena, sheet->count, sizeof *import->rows);
    for (reader.row = sheet->rows; import->row_count < sheet->count; reader.row++)
        if (!read_row(&reader, &import->rows[import->row_count++]))
            return false;
    return true;
}
