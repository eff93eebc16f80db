/* What the break-even views are made of. `entry` is one of `functions`. */
#pragma once

#include "reports/sections/sections.h"

/* Each fills an empty table, and leaves it without rows if there is nothing to say. */
void bep_table_counts(const json_t *break_even, struct table *table);
void bep_table_key_value(const json_t *break_even, struct table *table);
void bep_table_stages(const json_t *entry, struct table *table);
void bep_table_improvements(const json_t *entry, struct table *table);
void bep_table_systems(const json_t *entry, struct table *table);
void bep_table_mixes(const json_t *entry, struct table *table);
void bep_table_bandwidth(const json_t *entry, struct table *table);
void bep_table_pressure(const json_t *entry, struct table *table);
void bep_table_arrays(const json_t *entry, struct table *table);

void bep_chart_scaling(const json_t *entry, struct page *page);
void bep_chart_sensitivity(const json_t *entry, struct page *page);
void bep_chart_frontier(const json_t *entry, struct page *page);
void bep_chart_threads(const json_t *entry, struct page *page);
void bep_chart_arrays(const json_t *entry, struct page *page);
void bep_chart_key_value(const json_t *break_even, struct page *page);

const char *bep_entry_name(const json_t *entry);
/* "2.40×" */
struct unit_text bep_format_factor(double factor);
struct unit_text bep_format_bandwidth(double bytes_per_s);
/* In the entry's throughput_unit. */
struct unit_text bep_format_throughput(const json_t *entry, double throughput);
/* "4 to 6" or "4 or more"; "" without an interval. */
struct range_text bep_format_interval(const json_t *object, const char *key);
/* What the search for the cheapest mix found; NULL if there was none. */
const char *bep_mix_sentence(const json_t *entry, struct arena *arena);
