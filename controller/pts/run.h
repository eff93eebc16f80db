/* Runs one SNIA test on a guarded drive, and builds its results as it goes. */
#pragma once

#include <jansson.h>

#include "common/clock.h"
#include "controller/pts/tests.h"
#include "precondition/precondition.h"

#define PTS_POINT_NS (60 * NS_PER_S)

struct pts_settings {
    const struct pts_test *test;
    enum precondition_profile profile;
    int64_t point_ns;
    uint64_t max_rounds;
    int64_t limit_ns; /* of write saturation, which max_rounds does not limit */
    uint64_t seed;
};

struct pts_observer {
    /* After each round, with everything so far, so that a crash loses one round at most. */
    bool (*save)(void *context, const json_t *results, struct error *err);
    void *context;
};

/* Refuses a drive that the test cannot run on. */
bool pts_check_device(const struct pts_settings *settings, const struct device_identity *device,
                      struct error *err);

/* A new object, as docs/drives.md describes it, with nothing measured yet. */
json_t *pts_new_results(const struct pts_settings *settings, const struct device_identity *device);

/* Adds to `results`, which keeps every whole round even on failure. Changes the write cache. */
bool pts_run(const struct pts_settings *settings, struct guard *guard,
             const struct pts_observer *observer, json_t *results, struct error *err);

/* Whether a test that is run until it is steady ended otherwise. */
bool pts_found_unsteady(const json_t *results);
