/* Which point of a sweep to measure next. These are pure functions of the points so far, in the
 * order measured, so a resumed run retraces its steps. A count may appear several times. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The most points that are added to learn whether a sweep is still rising. */
#define SEARCH_MAX_REPEATS 6
/* An automatic thread sweep goes past this many points only to widen. */
#define SEARCH_MAX_POINTS 26

struct search_point {
    unsigned count; /* threads or media */
    double wops;
    double error; /* the standard error, as a share of `wops`; 0 or NAN if unknown */
};

/* The next thread count, from 1 to `most`, or 0 when the peak is found. It may be a count that was
 * measured before. `hint` is where a similar sweep peaked, or 0. */
unsigned search_next_threads(const struct search_point *tried, size_t count, unsigned hint,
                             unsigned most);

/* The next thread count of a sweep that the user listed, or 0 at its end. Each listed count comes
 * in turn. A few come again while it is in doubt whether the sweep is still rising. */
unsigned search_next_listed(const struct search_point *tried, size_t count, const unsigned *listed,
                            size_t listed_count);

/* The winning count with its mean WOPS, or a count of 0 if there are no points. Under noise the
 * neighbouring counts are weighed too, so the winner need not have the highest mean. The order of
 * the points does not matter. */
struct search_point search_best(const struct search_point *tried, size_t count);

/* The next number of media, or 0 when WOPS has stopped rising or the slots have run out. */
unsigned search_next_media(const struct search_point *tried, size_t count, unsigned slots);

/* The two tests by which a sweep ended while still rising. They take points in any order, average
 * those of one count, and are false for fewer than two counts. */

/* The largest thread count gains 5 % or more over the best of the counts at most 3/4 as large. If
 * none is that small, it is compared with the next smaller, and the 5 % shrinks with the step.
 * Where errors or repeats show noise, the gain must also reach two standard errors, or 10 %. */
bool search_still_rising(const struct search_point *tried, size_t count);
/* The media added last gave, each, at least a fifth of what the first medium gave. */
bool search_media_rising(const struct search_point *tried, size_t count);
