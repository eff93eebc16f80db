/* The separator is not guessed from counts of characters, which decimal commas and titles mislead.
 * It is the one that makes some line a header, and the caller knows a header by its names. */
#include "controller/import/sheet.h"

#include <ctype.h>
#include <stdlib.h>

#include "common/buffer.h"
#include "common/text.h"

#define SEPARATORS ",;\t| "
#define LIMIT_TITLE_LINES 200
#define LIMIT_COLUMNS 1000
#define LIMIT_ROW_BYTES 65536

struct cursor {
    const char *at;
    unsigned line;
    char separator;
};

static bool ends_cell(const struct cursor *cursor) {
    char c = *cursor->at;
    return !c || c == '\n' || c == cursor->separator || (c == '\t' && cursor->separator == ' ');
}

static void skip_blanks(struct cursor *cursor) {
    cursor->at += strspn(cursor->at, cursor->separator == '\t' ? " " : " \t");
}

static void skip_line(struct cursor *cursor) {
    cursor->at = strchrnul(cursor->at, '\n');
    cursor->at += *cursor->at == '\n';
    cursor->line++;
}

static bool read_quoted(struct cursor *cursor, struct buffer *out, struct error *err) {
    for (cursor->at++; *cursor->at != '"' || cursor->at[1] == '"'; cursor->at++) {
        if (!*cursor->at || out->length > LIMIT_ROW_BYTES)
            return error_input(err, "a quotation mark is never closed; close it");
        cursor->line += *cursor->at == '\n';
        cursor->at += *cursor->at == '"';
        buffer_append(out, cursor->at, 1);
    }
    cursor->at++;
    if (cursor->separator != ' ')
        skip_blanks(cursor);
    return ends_cell(cursor) ||
           error_input(
               err, "text follows a closing quotation mark; write \"\" for a mark inside quotes");
}

/* Appends the cell and a NUL. */
static bool read_cell(struct cursor *cursor, struct buffer *out, struct error *err) {
    skip_blanks(cursor);
    if (*cursor->at == '"' && !read_quoted(cursor, out, err))
        return false;
    const char *start = cursor->at;
    while (!ends_cell(cursor))
        cursor->at++;
    buffer_append(out, start, (size_t)(cursor->at - start));
    buffer_append(out, "", 1);
    return true;
}

static bool read_row(struct cursor *cursor, struct arena *arena, struct sheet_row *row,
                     struct error *err) {
    CLEANUP(buffer_release) struct buffer text = {0};
    *row = (struct sheet_row){.line = cursor->line, .text = cursor->at};
    for (bool more = true; more; cursor->at += more) {
        if (!read_cell(cursor, &text, err))
            return false;
        if (++row->count > LIMIT_COLUMNS || text.length > LIMIT_ROW_BYTES)
            return error_input(err,
                               "the row is past the limit of %d columns or %d bytes; shorten it",
                               LIMIT_COLUMNS, LIMIT_ROW_BYTES);
        more = *cursor->at && *cursor->at != '\n';
    }
    row->length = (size_t)(cursor->at - row->text);
    skip_line(cursor);
    row->cells = arena_alloc(arena, 1, row->count * sizeof *row->cells + text.length);
    char *cell = memcpy(row->cells + row->count, buffer_text(&text), text.length);
    for (size_t i = 0; i < row->count; i++) {
        char *next = cell + strlen(cell) + 1;
        row->cells[i] = text_trim(cell);
        cell = next;
    }
    return true;
}

/* Excel's first line "sep=;" settles the separator. */
static bool find_header(struct cursor *cursor, bool (*is_header)(const struct sheet_row *),
                        struct arena *arena, struct sheet_row *header) {
    char separators[] = SEPARATORS;
    bool delimited = strpbrk(cursor->at, ",;\t|");
    const char *hint = cursor->at + (*cursor->at == '"');
    if (strncasecmp(hint, "sep=", 4) == 0 && hint[4] && hint[4] != '\n')
        string_copy(separators, sizeof separators, (char[]){hint[4], '\0'});
    for (; *cursor->at && cursor->line <= LIMIT_TITLE_LINES; skip_line(cursor)) {
        for (const char *separator = separators; *separator; separator++) {
            struct cursor trial = {cursor->at, cursor->line, *separator};
            struct error ignored;
            /* A title in words must not pass for a header that blanks separate. */
            bool prose = *separator == ' ' && strcspn(cursor->at, SEPARATORS "\n") > 0 && delimited;
            if (!prose && read_row(&trial, arena, header, &ignored) && is_header(header)) {
                *cursor = trial;
                return true;
            }
        }
    }
    *header = (struct sheet_row){0};
    return false;
}

/* Also a rule drawn with dashes, and the fence of a Markdown block. */
static bool is_empty(const struct sheet_row *row) {
    for (size_t i = 0; i < row->count; i++)
        if (row->cells[i][strspn(row->cells[i], "-=:`")])
            return false;
    return true;
}

static bool repeats(const struct sheet_row *row, const struct sheet_row *header) {
    for (size_t i = 0; i < header->count; i++)
        if (strcasecmp(sheet_cell(row, (int)i), header->cells[i]) != 0)
            return false;
    return true;
}

/* Only an empty cell that ends every row is harmless. */
bool sheet_check_widths(const struct sheet *sheet, struct error *err) {
    bool even = true;
    for (size_t i = 0; i < sheet->count; i++)
        even = even && sheet->rows[i].count == sheet->rows[0].count;
    for (size_t i = 0; i < sheet->count; i++) {
        const struct sheet_row *row = &sheet->rows[i];
        size_t used = row->count;
        while ((even || sheet->separator == ' ') && used > 0 && !*row->cells[used - 1])
            used--;
        if (used > sheet->header.count)
            return error_input(err,
                               "%s:%u: the row has %zu cells but the header has %zu; put quotes "
                               "around any value that holds the separator '%c', as in \"$6,000\"",
                               sheet->path, row->line, row->count, sheet->header.count,
                               sheet->separator);
    }
    return true;
}

static bool read_rows(struct cursor *cursor, struct arena *arena, struct sheet *sheet,
                      struct error *err) {
    while (*cursor->at) {
        struct sheet_row row;
        /* "#1 host" is a name, not a comment. */
        if ((cursor->at[0] == '#' && !isdigit((unsigned char)cursor->at[1])) ||
            string_starts_with(cursor->at, "\"# "))
            skip_line(cursor);
        else if (!read_row(cursor, arena, &row, err))
            return error_context(err, "%s:%u", sheet->path, row.line);
        else if (!is_empty(&row) && !repeats(&row, &sheet->header))
            *ARRAY_PUSH(sheet->rows, sheet->count) = row;
    }
    return true;
}

bool sheet_parse(const char *text, const char *path, bool (*is_header)(const struct sheet_row *),
                 struct arena *arena, struct sheet *sheet, struct error *err) {
    struct cursor cursor = {.at = text, .line = 1};
    *sheet = (struct sheet){.path = path};
    if (!find_header(&cursor, is_header, arena, &sheet->header))
        return true;
    sheet->title = arena_printf(arena, "%.*s", (int)(sheet->header.text - text), text);
    sheet->separator = cursor.separator;
    bool good = read_rows(&cursor, arena, sheet, err);
    arena_own(arena, sheet->rows);
    if (!sheet->rows) /* so that an empty sheet can be walked like any other */
        sheet->rows = arena_alloc(arena, 1, sizeof *sheet->rows);
    return good;
}

const char *sheet_cell(const struct sheet_row *row, int column) {
    return column >= 0 && (size_t)column < row->count ? row->cells[column] : "";
}

bool sheet_is_blank(const char *cell) {
    static const char *const words[] = {"",   "-",   "–",    "—",    "?",    "n/a",
                                        "na", "nan", "#n/a", "null", "none", "unknown"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcasecmp(cell, words[i]) == 0)
            return true;
    return false;
}

struct heading sheet_heading(const char *cell) {
    struct heading heading = {{0}, {0}};
    size_t name_end = strcspn(cell, "(["), length = 0;
    for (size_t i = 0; i < name_end && length + 1 < sizeof heading.name; i++)
        if (isalnum((unsigned char)cell[i]) || cell[i] & 0x80 || strchr("$%", cell[i]))
            heading.name[length++] = (char)tolower((unsigned char)cell[i]);
    if (cell[name_end]) {
        const char *start = cell + name_end + 1;
        size_t inside = strcspn(start, ")]");
        AUTO_FREE char *unit =
            xasprintf("%.*s%s", (int)inside, start, start + inside + (start[inside] != 0));
        string_copy(heading.unit, sizeof heading.unit, text_trim(unit));
    }
    return heading;
}

int sheet_find(const struct sheet_row *header, const char *names, int first) {
    for (int i = first; (size_t)i < header->count; i++) {
        AUTO_FREE char *wanted = xasprintf("|%s|", sheet_heading(header->cells[i]).name);
        if (strstr(names, wanted))
            return i;
    }
    return -1;
}

enum decimal_mark sheet_decimal_mark(const struct sheet *sheet, const int *columns, size_t count) {
    bool seen[DECIMAL_UNKNOWN + 1] = {[DECIMAL_POINT] = sheet->separator == ','};
    for (size_t i = 0; i < sheet->count; i++)
        for (size_t j = 0; j < count; j++)
            seen[units_find_mark(sheet_cell(&sheet->rows[i], columns[j]))] = true;
    if (seen[DECIMAL_POINT] == seen[DECIMAL_COMMA])
        return DECIMAL_UNKNOWN;
    return seen[DECIMAL_POINT] ? DECIMAL_POINT : DECIMAL_COMMA;
}

bool sheet_quantity(const char *cell, const char *unit, enum unit_kind kind, enum decimal_mark mark,
                    double *value, struct error *err) {
    bool bare = !cell[strspn(cell, "0123456789.,'’_ +-eE")];
    AUTO_FREE char *text = bare && *unit ? xasprintf("%s %s", cell, unit) : xstrdup(cell);
    if (mark == DECIMAL_UNKNOWN && *cell == '$' && units_find_mark(cell) == DECIMAL_UNKNOWN)
        mark = DECIMAL_TYPED; /* $6,000 is not six dollars */
    if (units_parse_marked(kind, text, mark, value, err))
        return true;
    struct error ignored;
    if (mark == DECIMAL_UNKNOWN && units_parse_marked(kind, text, DECIMAL_POINT, value, &ignored))
        return error_input(err, "%s, or give --decimal point or --decimal comma", err->message);
    return false;
}
