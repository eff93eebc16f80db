/* dbgen's .tbl files: a row on each line, with a | after each field. Blank lines are passed over,
 * and the last | may be missing. */
#pragma once

#include "offload/mbwu/function.h"

#define TPCH_MOST_PART_KEY 200000000 /* scale factor 1,000 */

/* What the queries need of a lineitem row, and what their filters write. Money is in cents, and
 * the other decimals in hundredths. */
struct item {
    uint64_t price;
    uint32_t part, quantity;
    uint32_t shipped; /* YYYYMMDD */
    uint8_t discount, tax, flag, status;
};

/* A query's where clause. Each range is inclusive. */
struct selection {
    uint32_t first_day, last_day;
    int64_t least_discount, most_discount, most_quantity;
};

struct lineitem {
    struct selection where;
    bool (*parse)(const struct selection *where, const struct mbwu_span *span,
                  struct mbwu_output *items, struct mbwu_fault *fault);
    struct mbwu_output items;
};

/* Selects every row, until `where` is narrowed. */
struct lineitem lineitem_new(void);
void lineitem_release(struct lineitem *lineitem);
/* A function's `filter`, for a state that begins with a struct lineitem. */
bool lineitem_filter(void *state, const struct mbwu_page *page, struct mbwu_output *output,
                     struct mbwu_fault *fault);
/* The page's selected rows, until the next call; NULL with a fault. */
const struct item *lineitem_select(struct lineitem *lineitem, const struct mbwu_page *page,
                                   size_t *count, struct mbwu_fault *fault);

/* Gives each row of part to `visit`, with the row's start for a fault. */
typedef bool part_visitor(void *context, const uint8_t *row, uint32_t key, bool promotion,
                          struct mbwu_fault *fault);
bool part_visit(const struct mbwu_span *span, part_visitor *visit, void *context,
                struct mbwu_fault *fault);

/* Reads a parameter that is written YYYY-MM-DD. */
bool tbl_read_date(const char *text, uint32_t *date, struct mbwu_fault *fault);
/* The date so many days later. */
uint32_t tbl_add_days(uint32_t date, int days);
/* Writes `lead` and top / bottom with two decimals, rounded half up; null if `bottom` is 0. */
void tbl_print(struct mbwu_output *output, const char *lead, unsigned __int128 top,
               unsigned __int128 bottom);

/* A function's `generate`: input 0 is lineitem and input 1 part, in TPC-H's proportions. */
void tbl_generate(const struct mbwu_data *request, unsigned input, struct mbwu_output *output);
