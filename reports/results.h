/* Finding things in results.json (docs/results.md), for its views.
 *
 * An "entry" is the unit or one of the results: they share most of their fields. Any argument may
 * be NULL or malformed, and then nothing is found. */
#pragma once

#include "reports/page/field.h"
#include "reports/page/format.h"
#include "reports/page/table.h"

/* New arrays. The results go setup by setup, so that those to be compared are neighbours; the
 * entries are the unit, if it was measured, and then those. */
json_t *results_by_setup(const json_t *results);
json_t *results_entries(const json_t *results);

/* The entry with this platform and setup. */
const json_t *results_find(const json_t *results, const char *platform, const char *setup);
/* The saving of which this result is the candidate. */
const json_t *results_saving(const json_t *results, const json_t *result);
/* A platform's chart colour, the same throughout a report. */
unsigned results_colour(const json_t *results, const json_t *entry);
bool results_any_invalid(const json_t *results);
/* The campaign had no workload, and so there is no unit to miss. */
bool results_are_of_functions_alone(const json_t *results);

/* These serve anything that has a platform and a setup: also a saving, a point or a phase. */
const char *entry_platform(const json_t *entry);
const char *entry_setup(const json_t *entry);
/* "host, network". */
const char *entry_name(const json_t *entry, struct arena *arena);
bool entry_same(const json_t *a, const json_t *b);
bool entry_invalid(const json_t *entry);
bool entry_has_label(const json_t *entry, const char *label);
/* The interval of one of an entry's or a saving's figures, whatever its key is. */
struct range entry_interval(const json_t *entry, const char *key);

/* One of the three things that an MBWU is paid for with. */
struct efficiency {
    const char *name; /* its key in a saving, too */
    const char *key;  /* in a result */
    const char *title, *unit;
    struct unit_text (*format)(double);
};
#define EFFICIENCY_COUNT 3
extern const struct efficiency efficiencies[EFFICIENCY_COUNT];

/* A cell that names the entry, marked if it is invalid. */
void cell_entry(struct table *table, const json_t *entry);
/* A cell for a figure of the entry, marked if it is known and the entry is invalid. */
void cell_figure(struct table *table, const json_t *entry, const char *key,
                 struct unit_text (*format)(double));
/* Adds that figure's interval to the cell. */
void cell_interval(struct table *table, const json_t *entry, const char *key,
                   struct unit_text (*format)(double));
/* Tags the cell as emulated, imported or incomplete. Stated power is tagged where power is shown.
 */
void cell_labels(struct table *table, const json_t *entry);
