/* A program of the rig owner's that prints one number: for PDUs, and plugs that we do not know. */
#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "agent/power/program.h"

static bool is_unit(const char *word, enum meter_quantity quantity) {
    static const char *const symbols[] = {"W", "VA", "A"};
    return !*word || strcasecmp(word, symbols[quantity]) == 0 ||
           strcasecmp(word, meter_quantity_names[quantity]) == 0;
}

/* Strict, because "1,234", "0.2 kW" or an error's number would otherwise pass for watts. */
static bool read_command(const struct meter_config *config, void *state,
                         struct meter_reading *reading, struct error *err) {
    (void)state;
    CLEANUP(buffer_release) struct buffer output = {0};
    meter_set_resource(reading, "the output of its command");
    struct process_options process = {.argv = config->command};
    if (!meter_run_program(config, &process, NULL, NULL, &output, err))
        return false;
    while (output.length > 0 && isspace((unsigned char)output.data[output.length - 1]))
        output.data[--output.length] = '\0';
    if (output.length == 0)
        return error_set(err, "the meter's program printed nothing");
    char *end;
    reading->power = strtod(output.data, &end);
    if (end == output.data || strpbrk(output.data, "xX") || strlen(output.data) != output.length ||
        !is_unit(end + strspn(end, " \t"), config->reads))
        return error_set(err, "the meter's program must print one number of %s, such as 212.5",
                         meter_quantity_names[config->reads]);
    return true;
}

static const struct option_row options[] = {
    METER_COMMAND_OPTION(true), METER_QUANTITY_OPTIONS, {0}};

const struct meter_type meter_command = {.name = "command",
                                         .scope = SCOPE_WALL,
                                         .interval = "1s",
                                         .timeout = "5s",
                                         .options = options,
                                         .retries = true,
                                         .read = read_command};
