/* What a reader must see first, the same in the report and on the terminal. */
#pragma once

#include "reports/page/page.h"
#include "reports/results.h"

/* The finding in a sentence or two, for the caller to free. */
char *summary_answer(const json_t *results);
/* What one MBWU is in this run, for the caller to free. */
char *summary_unit(const json_t *results);
/* What the intervals rest on, or NULL if there are none. */
const char *summary_basis(const json_t *results);

/* Each fills an empty table. A narrow one leaves out WOPS and the efficiencies' intervals. */
void summary_comparison(const json_t *results, bool narrow, struct table *table);
void summary_savings(const json_t *results, struct table *table);
/* The results under measure.latency_limit; no rows without one. */
void summary_within_limit(const json_t *results, struct table *table);

/* No rows unless the workload is a function. */
void summary_data_rates(const json_t *results, struct table *table);

/* A reason to distrust the answer. */
struct doubt {
    enum notice_kind kind;
    const char *topic;   /* a word or two; doubts of one topic are neighbours */
    const char *subject; /* the entries that it concerns, or NULL */
    const char *text;
};

struct doubts {
    struct doubt *items; /* the gravest first */
    size_t count;
    struct arena arena;
};

struct doubts doubts_find(const json_t *results);
void doubts_release(struct doubts *doubts);
