/* Means of sampled series over stretches of time. */
#pragma once

#include "controller/analysis/model.h"

/* A level's mean, or a counter's mean rate, over the part of a span that samples cover. */
struct mean {
    double value;    /* NAN if they cover none of it */
    double coverage; /* the share that they cover */
    bool broken;     /* a reading inside it failed, or a counter fell */
    const char *note;
    size_t steps, moves; /* pairs of samples, and those in which the value changed */
};

/* `spans` are in order and do not overlap. Neighbouring samples are joined by a straight line
 * unless they are over `silence_ns` apart. `series` may be NULL. */
void series_means(struct analysis *analysis, const struct stored_series *series,
                  const struct span *spans, size_t count, int64_t silence_ns, struct mean *means);

PRINTF_LIKE(3, 4)
const struct stored_series *series_find(const struct analysis *analysis, const char *agent,
                                        const char *name_format, ...);
/* The next series of `agent` that is named PREFIX...SUFFIX; start with `after` NULL. */
const struct stored_series *series_next(const struct analysis *analysis, const char *agent,
                                        const char *prefix, const char *suffix,
                                        const struct stored_series *after);
/* The NAME of KIND/NAME/FIGURE, for the caller to free. */
char *series_subject(const struct stored_series *series);

/* How far apart samples may be and still describe a window. */
int64_t series_silence_ns(struct span window);
struct mean series_window(struct analysis *analysis, const struct stored_series *series,
                          struct span window);
/* Why a mean cannot stand for its whole span, as a clause; NULL if it can. */
const char *series_flaw(const struct mean *mean);
