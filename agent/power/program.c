#include "agent/power/program.h"

#include "common/process.h"

bool meter_run_program(const struct meter_config *config, const char *const *environment,
                       struct buffer *output, struct error *err) {
    struct process_options options = {.argv = config->command, .environment = environment};
    if (process_run(&options, config->timeout_ns, output, err))
        return true;
    /* A program that ran gives "PROGRAM how it ended: what it said". */
    size_t length = strlen(config->command[0]);
    if (!string_starts_with(err->message, config->command[0]) || err->message[length] != ' ')
        return error_set(err, "the meter's program cannot be started; is it installed?");
    const char *ending = err->message + length;
    return error_set(err, "the meter's program%.*s", (int)strcspn(ending, ":"), ending);
}
