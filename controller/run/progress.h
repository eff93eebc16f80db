/* The line that says what a run is doing, how fast, and how long is left. */
#pragma once

#include "controller/plan/plan.h"

struct progress {
    char title[160]; /* of the steps under way */
    char activity[96];
    int64_t begun_ns;
    double expected_s, later_s; /* of the steps under way; and of those after them */
    /* Over the steps that are done: by their ratio the plan's figures are corrected. */
    double planned_s, spent_s;
};

void progress_begin(struct progress *progress, const struct plan *plan, size_t first, size_t count);
void progress_end(struct progress *progress);
/* Shown until the next call. Jobs that report a fraction add their own step to it. */
PRINTF_LIKE(2, 3) void progress_describe(struct progress *progress, const char *format, ...);
void progress_show(const struct progress *progress, const struct fleet *fleet);
