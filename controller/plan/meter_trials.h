/* Each meter of a campaign, read once before anything is erased. */
#pragma once

#include "controller/plan/survey.h"
#include "controller/records/records.h"

struct meter_trial {
    const char *agent;
    const Api__Meter *meter;
    const Api__MeterTrial *result;
};

struct meter_trials {
    struct meter_trial *all;
    size_t count;
};

/* Stops at the first meter that cannot be read, since the next may have the same wrong password.
 * The result lives as long as the survey. */
bool meter_trials_take(struct survey *survey, struct meter_trials *trials, struct error *err);
/* One line for each meter. */
void meter_trials_describe(const struct meter_trials *trials, struct buffer *out);
bool meter_trials_record(const struct meter_trials *trials, struct records *records,
                         struct error *err);
