#include "agent/power/program.h"

bool meter_run_program(const struct meter_config *config, const struct process_options *options,
                       const struct program_complaint *complaints, struct meter_program *program,
                       struct buffer *output, struct error *err) {
    if (program)
        program->login_refused = false;
    if (process_run(options, config->timeout_ns, output, err))
        return true;
    /* A program that ran gives "PROGRAM how it ended: what it said". */
    size_t length = strlen(options->argv[0]);
    if (!string_starts_with(err->message, options->argv[0]) || err->message[length] != ' ')
        return error_set(err, "the meter's program cannot be started; is it installed?");
    const char *ending = err->message + length;
    for (; program && complaints->text; complaints++) {
        if (strcasestr(ending, complaints->text)) {
            program->login_refused = complaints->login_refused;
            return error_set(err, "%s", complaints->reason);
        }
    }
    return error_set(err, "the meter's program%.*s", (int)strcspn(ending, ":"), ending);
}

bool meter_program_login_refused(const void *program) {
    return ((const struct meter_program *)program)->login_refused;
}
