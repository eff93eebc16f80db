/* The sections of report.html. Each writes below its heading, and is false if the results gave it
 * nothing to show. */
#pragma once

#include "reports/page/chart.h"
#include "reports/results.h"

bool section_efficiency(const json_t *results, struct page *page);
bool section_costs(const json_t *results, struct page *page);
bool section_media(const json_t *results, struct page *page);
bool section_threads(const json_t *results, struct page *page);
bool section_engines(const json_t *results, struct page *page);
bool section_ageing(const json_t *results, struct page *page);
bool section_rounds(const json_t *results, struct page *page);
bool section_latency(const json_t *results, struct page *page);
bool section_amplification(const json_t *results, struct page *page);
bool section_timeline(const json_t *results, struct page *page);
bool section_evidence(const json_t *results, struct page *page);
bool section_disclosure(const json_t *results, struct page *page);
/* A part of the disclosure. */
void section_store_options(const json_t *results, struct page *page);

/* What they share. */

/* Prints and releases the table. False if it had no rows. */
bool section_table(struct table *table, struct page *page);
/* The same, folded away under `summary` until the reader opens it or prints the page. */
bool section_folded_table(struct table *table, const char *summary, struct page *page);
/* Charts between these two stand up to `abreast` (2 or 3) in a row. */
void section_grid_begin(struct page *page, unsigned abreast);
void section_grid_end(struct page *page);
/* A chart's title: "host, network: WHAT", and "(invalid)" if the entry is. */
const char *section_title(const json_t *entry, const char *what, struct arena *arena);
/* Bars of one figure of the entries: a group for each setup, a colour for each platform. */
bool section_bars(const json_t *results, const json_t *entries, const char *key,
                  const struct chart_options *options, struct page *page);
/* A new array: of each sweep that has points, an array of them in the order measured. */
json_t *section_sweeps(const json_t *results);
/* The entry that a sweep's points gave. */
const json_t *section_sweep_entry(const json_t *results, const json_t *sweep);
