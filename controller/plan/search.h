/* Which point of a sweep to measure next. These are pure functions of the points so far, in the
 * order measured, so a resumed run retraces its steps. */
#pragma once

#include <stddef.h>

struct search_point {
    unsigned count; /* threads or media */
    double wops;
};

/* The next thread count, from 1 to `most`, or 0 when the peak is found. `hint` is where a similar
 * sweep peaked, or 0. */
unsigned search_next_threads(const struct search_point *tried, size_t count, unsigned hint,
                             unsigned most);

/* The next number of media, or 0 when WOPS has stopped rising or the slots have run out. */
unsigned search_next_media(const struct search_point *tried, size_t count, unsigned slots);
