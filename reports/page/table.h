/* A table that prints as HTML or on a terminal. A zeroed table is empty; every call copies its
 * text.
 *
 *     CLEANUP(table_release) struct table table = {.caption = "Throughput"};
 *     table_columns(&table, "Platform", ">WOPS", NULL);
 *     table_cell(&table, "%s", name);
 *     table_cell(&table, "%s", format_figure(wops).text);
 *     table_detail(&table, format_range(format_figure, low, high).text);
 *     table_html(&table, &page.body);
 */
#pragma once

#include "common/buffer.h"
#include "common/memory.h"

enum cell_mark {
    MARK_NONE,
    MARK_GOOD,
    MARK_BAD,
    MARK_INVALID, /* the figure is not to be trusted: tagged in HTML, "!" on a terminal */
};

struct cell {
    const char *text, *detail, *key;
    const char *tags[4];
    const char *link;
    enum cell_mark mark;
};

struct table {
    const char *caption; /* optional, and not copied */
    bool stacks;         /* on a phone each row becomes a card, rather than scroll sideways */
    const char **titles;
    size_t column_count;
    struct cell *cells;
    size_t cell_count;
    struct arena arena;
};

/* Adds columns, up to a NULL. A title that begins with '>' is of numbers, set to the right. */
__attribute__((sentinel)) void table_columns(struct table *table, ...);
/* Cells fill the rows from left to right. The first of a row is its heading. */
PRINTF_LIKE(2, 3) void table_cell(struct table *table, const char *format, ...);

/* A row of a table of two columns. Nothing for a value of NULL. */
void table_fact(struct table *table, const char *name, const char *value);

/* These describe the latest cell, and do nothing for NULL or "". */
void table_detail(struct table *table, const char *text); /* a small second line: an interval */
void table_tag(struct table *table, const char *tag);     /* "stated", "emulated" */
void table_key(struct table *table, const char *key);     /* data-key, for a script to find it */
void table_link(struct table *table, const char *address);
void table_mark(struct table *table, enum cell_mark mark);

/* A table with no rows prints nothing. One whose titles are all "" has no header. */
void table_html(const struct table *table, struct buffer *out);
/* Within TERMINAL_COLUMNS: the widest columns wrap. */
void table_terminal(const struct table *table, struct buffer *out);
void table_release(struct table *table);
