/* Drives of one model that do not perform alike. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct analysis;
struct outcome;

/* The index of the median; of two in the middle, the higher. `count` is at least 1. */
size_t drives_median(const double *wops, size_t count);
/* Whether a drive's WOPS is too far from the typical drive's to be called the same. */
bool drives_differ(double wops, double typical_wops);

/* Names the drives that differ in the outcome's notes. A unit is invalid if no drive is typical. */
void drives_judge(struct analysis *analysis, struct outcome *outcome);
