/* Summarizer's host calls: one function's work, divided between host and drive. */
#pragma once

#include "offload/host/placement.h"
#include "offload/host/tether.h"
#include "offload/pages/source.h"

typedef bool output_taker(void *context, const void *bytes, size_t size, struct error *err);

/* What it points to must outlive the division. */
struct division_config {
    struct drive_address drive;
    const char *functions;
    const char *const *settings;
    Offload__Extent **extents; /* on the drive */
    size_t extent_count;
    struct placement placement;
    const Offload__Tuning *tuning; /* may be NULL */
    struct loader loader;          /* for the host's side */
    output_taker *take_output;     /* in the order of the pages; may be NULL */
    void *context;
    /* A function of the write path reads these, on the host, and writes the extents. */
    const struct source *input;
    bool replace;
};

struct division;

struct division *division_open(const struct division_config *config, struct error *err);
void division_close(struct division *division);

/* 1 when the drive has answered for one more page, 0 at the end of the pass, or -1. Each of the
 * tuning's host threads may call these two with its own `index`. */
int division_read(struct division *division, size_t index, struct error *err);
/* Does what the drive left undone of that page. */
bool division_compute(struct division *division, size_t index, struct error *err);
/* Merges both sides. Gives the result, or NULL having begun another pass. */
bool division_gather(struct division *division, const char **result, struct error *err);

/* All of it. The outcome's result lives as long as the division; its output fields are not set. */
bool division_run(struct division *division, Offload__Outcome *outcome, struct error *err);
