/* Rows of one point are averaged or added. A column that the import does not know may say that they
 * are not of one point at all, as `drives` does, or that two points cannot be compared. */
#include "controller/import/model.h"
#include "controller/import/words.h"

/* These describe a round or are results of it, so they may differ from row to row. */
#define REMARK_WORDS                                                                             \
    "|note|notes|comment|comments|remark|remarks|description|date|time|timestamp|latency|lat|p|" \
    "operator|mbwu|mbwus|"
/* These are settings, which no two rounds of a point differ in. */
#define SETTING_WORDS                                                                             \
    "|drives|disks|ssds|devices|clients|instances|servers|nodes|cores|cpus|engine|db|database|"   \
    "config|configuration|options|compression|target|records|recordcount|size|distribution|mode|" \
    "phase|depth|"
#define WORKLOAD_WORDS "|workload|mix|"

static const char *cell_of(const struct row *row, const struct other_column *column) {
    return sheet_cell(row->cells, column->at);
}

/* The first of the rows whose cell is not that of `rows[0]`, or NULL. Empty cells agree with any.
 */
static const struct row *find_difference(const struct row *rows, size_t count,
                                         const struct other_column *column,
                                         const struct row **first) {
    *first = NULL;
    for (const struct row *row = rows; row < rows + count; row++) {
        if (!*cell_of(row, column))
            continue;
        if (*first && !string_equal(cell_of(row, column), cell_of(*first, column)))
            return row;
        *first = *first ? *first : row;
    }
    return NULL;
}

/* Numbered rounds, and one row for each of `media`, say themselves why the rows belong together. */
static const struct row *find_unexplained(const struct point *point,
                                          const struct other_column *column,
                                          const struct row **first) {
    bool is_setting = words_include(column->heading, SETTING_WORDS);
    bool one_round_of_media = point->count == 1 && point->rows->media == point->row_count;
    if (is_setting || (point->rows->round < 0 && !one_round_of_media))
        return find_difference(point->rows, point->row_count, column, first);
    const struct row *row = NULL;
    for (size_t i = 0; !row && !point->rows->media && i < point->count; i++)
        row = find_difference(point->rounds[i].rows, point->rounds[i].count, column, first);
    return row;
}

static bool check_column(const struct import *import, const struct other_column *column,
                         struct error *err) {
    const struct row *first, *row;
    const char *heading = column->heading;
    if (words_include(heading, WORKLOAD_WORDS) &&
        (row = find_difference(import->rows, import->row_count, column, &first)))
        return row_error(import, row, err,
                         "%s: '%s' is not the '%s' of line %u, and MBWUs compare only one "
                         "workload; import each on its own, or give --ignore-column '%s'",
                         heading, cell_of(row, column), cell_of(first, column), first->line,
                         heading);
    for (size_t i = 0; i < import->point_count && !words_include(heading, REMARK_WORDS); i++)
        if ((row = find_unexplained(&import->points[i], column, &first)))
            return row_error(import, row, err,
                             "the unknown column '%s' has '%s' here and '%s' on line %u, so these "
                             "rows may not be rounds of one point. "
                             "Rename it to media, threads, repeat or round, split the table, or "
                             "give --ignore-column '%s'",
                             heading, cell_of(row, column), cell_of(first, column), first->line,
                             heading);
    if (*heading)
        log_warning("%s: the column '%s' is not used", import->path, heading);
    return true;
}

bool import_check_other_columns(const struct import *import, struct error *err) {
    for (size_t i = 0; i < import->other_count; i++)
        if (!check_column(import, &import->others[i], err))
            return false;
    return true;
}
