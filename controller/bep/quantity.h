/* The values of a profile that option tables cannot bound: they must be above zero, however little.
 * Each reader gives NAN for a node that is NULL, and names the key in its error. */
#pragma once

#include <stdint.h>

#include "common/document.h"
#include "common/units.h"

bool quantity_positive(const struct node *node, enum unit_kind kind, double *value,
                       struct error *err);
/* 3.2 GB/s, 800 MiB/s or 10 Gbit/s. */
bool quantity_bandwidth(const struct node *node, double *bytes_per_s, struct error *err);
/* The same, from a command line. */
bool quantity_parse_bandwidth(const char *text, double *bytes_per_s, struct error *err);

#define MOST_COUNTS 16

struct count_list {
    uint64_t items[MOST_COUNTS]; /* rising, without repeats */
    size_t count;
};

/* One whole number from 1 to `max`, or a list of them. Empty for a node that is NULL. */
bool quantity_counts(const struct node *node, double max, struct count_list *list,
                     struct error *err);
/* Does nothing if the list is full. */
void count_list_add(struct count_list *list, uint64_t value);
