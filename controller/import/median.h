#pragma once

#include <stddef.h>

/* The lower median of the values above 0, or 0 if there are none. */
double median_of_positive(const double *values, size_t count);
