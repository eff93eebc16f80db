/* Runs the program behind a meter. */
#pragma once

#include "agent/power/meter.h"
#include "common/process.h"

/* A known complaint of a program, and our own words for it. */
struct program_complaint {
    const char *text; /* NULL ends a table */
    const char *reason;
    bool login_refused;
};

/* The state of a type whose program logs in. */
struct meter_program {
    bool login_refused;
};

/* Gives its standard output. The error says how it ended, and quotes neither the command nor what
 * it printed, since either may hold a secret. `complaints` and `program` may both be NULL. */
bool meter_run_program(const struct meter_config *config, const struct process_options *options,
                       const struct program_complaint *complaints, struct meter_program *program,
                       struct buffer *output, struct error *err);
bool meter_program_login_refused(const void *program);
