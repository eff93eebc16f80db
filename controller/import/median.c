#include "controller/import/median.h"

#include <stdlib.h>

#include "common/memory.h"

static int compare_doubles(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double median_of_positive(const double *values, size_t count) {
    AUTO_FREE double *sorted = xcalloc(count, sizeof *sorted);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (values[i] > 0)
            sorted[kept++] = values[i];
    qsort(sorted, kept, sizeof *sorted, compare_doubles);
    return kept ? sorted[(kept - 1) / 2] : 0;
}
