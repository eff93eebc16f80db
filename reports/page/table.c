#include "reports/page/table.h"

#include <stdlib.h>

#include "reports/page/format.h"
#include "reports/page/html.h"
#include "reports/page/plain.h"

#define GUTTER 2

static const char *keep(struct table *table, const char *text) {
    return text && *text ? arena_own(&table->arena, plain_copy(text)) : NULL;
}

static struct cell *latest(struct table *table) {
    return &table->cells[table->cell_count - 1];
}

void table_columns(struct table *table, ...) {
    va_list args;
    va_start(args, table);
    for (const char *title; (title = va_arg(args, const char *));)
        *ARRAY_PUSH(table->titles, table->column_count) = *title ? keep(table, title) : "";
    va_end(args);
}

void table_cell(struct table *table, const char *format, ...) {
    va_list args;
    va_start(args, format);
    AUTO_FREE char *text = xvasprintf(format, args);
    va_end(args);
    ARRAY_PUSH(table->cells, table->cell_count)->text = *text ? keep(table, text) : "";
}

void table_fact(struct table *table, const char *name, const char *value) {
    if (!value)
        return;
    table_cell(table, "%s", name);
    table_cell(table, "%s", value);
}

void table_detail(struct table *table, const char *text) {
    if (text && *text)
        latest(table)->detail = keep(table, text);
}

void table_tag(struct table *table, const char *tag) {
    struct cell *cell = latest(table);
    size_t vacant = 0;
    while (vacant < COUNT_OF(cell->tags) && cell->tags[vacant])
        vacant++;
    if (vacant < COUNT_OF(cell->tags))
        cell->tags[vacant] = keep(table, tag);
}

void table_key(struct table *table, const char *key) {
    latest(table)->key = keep(table, key);
}

void table_link(struct table *table, const char *address) {
    latest(table)->link = keep(table, address);
}

void table_mark(struct table *table, enum cell_mark mark) {
    latest(table)->mark = mark;
}

void table_release(struct table *table) {
    free(table->titles);
    free(table->cells);
    arena_release(&table->arena);
    *table = (struct table){0};
}

static bool is_numeric(const struct table *table, size_t column) {
    return table->titles[column][0] == '>';
}

static const char *title_of(const struct table *table, size_t column) {
    return table->titles[column] + is_numeric(table, column);
}

static bool has_header(const struct table *table) {
    for (size_t column = 0; column < table->column_count; column++)
        if (*title_of(table, column))
            return true;
    return false;
}

static void cell_content_html(const struct cell *cell, struct buffer *out) {
    if (cell->link)
        html_printf(out, "<a href=\"%s\">%s</a>", cell->link, cell->text);
    else if (cell->key)
        html_printf(out, "<span class=\"value\">%s</span>", cell->text);
    else
        html_text(out, cell->text);
    if (cell->mark == MARK_INVALID)
        buffer_append_text(out, " <span class=\"tag invalid\">invalid</span>");
    for (size_t i = 0; i < COUNT_OF(cell->tags) && cell->tags[i]; i++)
        html_printf(out, " <span class=\"tag\">%s</span>", cell->tags[i]);
    if (cell->detail || cell->key)
        html_printf(out, " <small>%s</small>", cell->detail ? cell->detail : "");
}

static void cell_html(const struct table *table, const struct cell *cell, size_t column,
                      struct buffer *out) {
    static const char *const marks[] = {"", " good", " bad", " invalid"};
    html_printf(out, column ? "<td" : "<tr><th scope=\"row\"");
    html_printf(out, " class=\"%s%s%s\"", is_numeric(table, column) ? "n" : "t", marks[cell->mark],
                string_equal(cell->text, UNKNOWN) ? " unknown" : "");
    if (table->stacks)
        html_printf(out, " data-title=\"%s\"", title_of(table, column));
    if (cell->key)
        html_printf(out, " data-key=\"%s\"", cell->key);
    buffer_append_text(out, ">");
    cell_content_html(cell, out);
    buffer_append_text(out, column ? "</td>" : "</th>");
    if (column + 1 == table->column_count)
        buffer_append_text(out, "</tr>\n");
}

void table_html(const struct table *table, struct buffer *out) {
    if (table->cell_count == 0 || table->column_count == 0)
        return;
    html_printf(out, "<div class=\"table%s%s\"><table>", table->stacks ? " stacks" : "",
                has_header(table) ? "" : " facts");
    if (table->caption)
        html_printf(out, "<caption>%s</caption>", table->caption);
    if (has_header(table)) {
        buffer_append_text(out, "<thead><tr>");
        for (size_t column = 0; column < table->column_count; column++)
            html_printf(out, "<th scope=\"col\" class=\"%s\">%s</th>",
                        is_numeric(table, column) ? "n" : "t", title_of(table, column));
        buffer_append_text(out, "</tr></thead>");
    }
    buffer_append_text(out, "<tbody>\n");
    for (size_t i = 0; i < table->cell_count; i++)
        cell_html(table, &table->cells[i], i % table->column_count, out);
    buffer_append_text(out, "</tbody></table></div>\n");
}

/* For a terminal the table is first laid out as a grid of strings, a row's details being a row of
 * their own. */
struct grid {
    const char **texts;
    size_t count;
    size_t *widths;
    struct arena arena;
};

static const char *cell_below(const struct cell *cell, struct arena *arena) {
    struct buffer text = {0};
    buffer_append_text(&text, cell->detail ? cell->detail : "");
    for (size_t i = 0; i < COUNT_OF(cell->tags) && cell->tags[i]; i++)
        buffer_printf(&text, "%s(%s)", text.length ? " " : "", cell->tags[i]);
    return arena_own(arena, buffer_take(&text));
}

static void grid_fill(struct grid *grid, const struct table *table) {
    size_t columns = table->column_count;
    for (size_t column = 0; column < columns; column++)
        *ARRAY_PUSH(grid->texts, grid->count) = title_of(table, column);
    for (size_t first = 0; first + columns <= table->cell_count; first += columns) {
        const struct cell *row = &table->cells[first];
        for (size_t i = 0; i < columns; i++)
            *ARRAY_PUSH(grid->texts, grid->count) = arena_printf(
                &grid->arena, "%s%s", row[i].mark == MARK_INVALID ? "!" : "", row[i].text);
        for (size_t i = 0; i < columns; i++)
            *ARRAY_PUSH(grid->texts, grid->count) = cell_below(&row[i], &grid->arena);
    }
}

static void grid_fit(struct grid *grid, const struct table *table) {
    size_t columns = table->column_count, total = GUTTER * (columns - 1);
    size_t *widths = grid->widths = arena_alloc(&grid->arena, columns, sizeof *widths);
    for (size_t column = 0; column < columns; column++) {
        for (size_t i = column; i < grid->count; i += columns) {
            size_t width = plain_width(grid->texts[i], strlen(grid->texts[i]));
            widths[column] = width > widths[column] ? width : widths[column];
        }
        total += widths[column];
    }
    for (; total > TERMINAL_COLUMNS; total--) {
        size_t widest = 0;
        for (size_t column = 1; column < columns; column++)
            widest = widths[column] > widths[widest] ? column : widest;
        if (widths[widest] <= 2)
            break;
        widths[widest]--;
    }
}

/* Prints the next line of a row, and leaves in `row` what did not fit. False if nothing was left.
 */
static bool line_terminal(const struct table *table, const size_t *widths, const char **row,
                          struct buffer *out) {
    size_t owed = 0; /* spaces, written only when text follows */
    bool any = false;
    for (size_t column = 0; column < table->column_count; column++) {
        size_t length = plain_line_length(row[column], widths[column]);
        size_t width = plain_width(row[column], length);
        size_t spare = widths[column] > width ? widths[column] - width : 0;
        owed += is_numeric(table, column) ? spare : 0;
        if (length) {
            buffer_printf(out, "%*s%.*s", (int)owed, "", (int)length, row[column]);
            owed = 0;
            any = true;
        }
        owed += GUTTER + (is_numeric(table, column) ? 0 : spare);
        row[column] += length + strspn(row[column] + length, " ");
    }
    if (any)
        buffer_append_text(out, "\n");
    return any;
}

static void rule_terminal(const size_t *widths, size_t columns, struct buffer *out) {
    for (size_t column = 0; column < columns; column++) {
        memset(buffer_reserve(out, widths[column]), '-', widths[column]);
        buffer_commit(out, widths[column]);
        buffer_printf(out, "%*s", GUTTER * (column + 1 < columns), "");
    }
    buffer_append_text(out, "\n");
}

void table_terminal(const struct table *table, struct buffer *out) {
    if (table->cell_count == 0 || table->column_count == 0)
        return;
    struct grid grid = {0};
    grid_fill(&grid, table);
    grid_fit(&grid, table);
    if (table->caption)
        plain_paragraph(out, "", "%s", table->caption);
    for (size_t first = 0; first < grid.count; first += table->column_count) {
        while (line_terminal(table, grid.widths, &grid.texts[first], out))
            continue;
        if (first == 0 && has_header(table))
            rule_terminal(grid.widths, table->column_count, out);
    }
    free(grid.texts);
    arena_release(&grid.arena);
}
