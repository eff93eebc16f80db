/* A comma in $6,400 makes two cells of it. Where every row has all its cells, the extra one shows.
 * Where rows leave out their last cells it does not, and the cells themselves must tell. */
#include "controller/import/shifted.h"

#include <strings.h>

#include "common/currency.h"

#define DIGITS "0123456789"

/* How many digits the cell has, if it could be the start of a number with a thousands mark. */
static size_t leading_digits(const char *cell, bool *priced) {
    size_t length;
    *priced = currency_at(cell, &length);
    cell += *priced ? length + strspn(cell + length, " ") : 0;
    size_t digits = strspn(cell, DIGITS);
    return !cell[digits] && digits <= 3 && *cell != '0' ? digits : 0;
}

/* Three digits, then perhaps a fraction or a currency. */
static bool could_be_group(const char *cell) {
    size_t length;
    if (strspn(cell, DIGITS) != 3)
        return false;
    cell += 3 + (cell[3] == '.' ? 1 + strspn(cell + 4, DIGITS) : 0);
    return !*cell || currency_at(cell + strspn(cell, " "), &length);
}

/* The fewest cells of any row, and of any but the unit's, which has no figures to give. */
struct widths {
    size_t any, scored;
};

static bool check_commas(const struct import *import, const struct sheet *sheet,
                         const struct sheet_row *row, int column, struct widths fewest,
                         struct error *err) {
    const char *head = sheet_cell(row, column), *tail = sheet_cell(row, column + 1);
    bool priced;
    size_t digits = leading_digits(head, &priced);
    if (!digits || !could_be_group(tail))
        return true;
    AUTO_FREE char *joined = xasprintf("%s,%s", head, tail);
    bool ragged = fewest.any < sheet->header.count;
    bool doubtful = *tail == '0' || (digits < 3 ? priced || ragged : fewest.scored < row->count);
    if (!doubtful || !memmem(row->text, row->length, joined, strlen(joined)))
        return true;
    return row_error(import, row, err,
                     "'%s' is ambiguous: its comma may group thousands, or may separate '%s' from "
                     "'%s'. Put quotes around the "
                     "value, as in \"%s\", or a blank after the comma if these are two",
                     joined, sheet->header.cells[column], sheet_cell(&sheet->header, column + 1),
                     joined);
}

bool shifted_check(const struct import *import, const struct sheet *sheet,
                   const struct columns *columns, struct error *err) {
    const struct sheet_row *end = sheet->rows + sheet->count;
    struct widths fewest = {SIZE_MAX, SIZE_MAX};
    for (const struct sheet_row *row = sheet->rows; row < end; row++) {
        fewest.any = row->count < fewest.any ? row->count : fewest.any;
        if (row->count < fewest.scored &&
            strcasecmp(sheet_cell(row, columns->at[SETUP]), "unit") != 0)
            fewest.scored = row->count;
    }
    int last_needed = columns->at[WOPS] > columns->at[LOG] ? columns->at[WOPS] : columns->at[LOG];
    for (const struct sheet_row *row = sheet->rows; row < end; row++) {
        if (sheet->separator == ' ' && row->count < sheet->header.count &&
            (int)row->count > last_needed + 1)
            return row_error(import, row, err,
                             "the row has %zu cells but the header has %zu, and blanks do not show "
                             "which is missing; write - for an empty cell",
                             row->count, sheet->header.count);
        for (enum column column = WOPS; sheet->separator == ',' && column < COLUMN_COUNT; column++)
            if (columns->at[column] >= 0 &&
                !check_commas(import, sheet, row, columns->at[column], fewest, err))
                return false;
    }
    return true;
}
