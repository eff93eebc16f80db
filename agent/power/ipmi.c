/* A BMC's DCMI power reading, as ipmitool or FreeIPMI's ipmi-dcmi prints it. */
#include <stdlib.h>
#include <strings.h>

#include "agent/power/program.h"
#include "common/process.h"

#define ARGUMENT_LIMIT 16

/* Labels are matched and not lines, since some versions run two fields together. */
static const char *field(const char *text, const char *ipmitool_label, const char *freeipmi_label) {
    const char *const labels[] = {ipmitool_label, freeipmi_label};
    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        for (const char *at = text; (at = strstr(at, labels[i]));) {
            at += strlen(labels[i]);
            at += strspn(at, " \t");
            if (*at == ':')
                return at + 1 + strspn(at + 1, " \t");
        }
    }
    return NULL;
}

static bool parse(const char *text, struct meter_reading *reading, struct error *err) {
    /* The average beside it can span weeks. */
    const char *watts = field(text, "Instantaneous power reading", "Current Power");
    size_t digits = watts ? strspn(watts, "0123456789") : 0;
    if (digits == 0 || !string_starts_with(watts + digits, " Watts"))
        return error_set(err, "the output holds no DCMI power reading");
    reading->power = strtod(watts, NULL);
    const char *state = field(text, "Power reading state is", "Power Measurement");
    bool active = !state || strncasecmp(state, "activ", strlen("activ")) == 0;
    if (reading->power == 0)
        return error_set(err, "power is unavailable: the BMC gives 0 W%s",
                         active ? "" : " and says that its meter is deactivated");
    if (!active)
        reading->doubt = "the BMC says that its meter is deactivated";
    return true;
}

static bool read_ipmi(const struct meter_config *config, void *state, struct meter_reading *reading,
                      struct error *err) {
    (void)state;
    AUTO_FREE char *program = process_find(config->command[0]);
    if (!program && string_equal(config->command[0], "ipmitool"))
        return error_set(err, "ipmitool is not installed: apt-get install ipmitool");
    /* Anyone can read a command line, but only its owner an environment. */
    AUTO_FREE char *password =
        config->password ? xasprintf("IPMI_PASSWORD=%s", config->password) : NULL;
    CLEANUP(buffer_release) struct buffer output = {0};
    return meter_run_program(config, (const char *[]){password, NULL}, &output, err) &&
           parse(buffer_text(&output), reading, err);
}

static bool complete(struct meter_config *config, struct arena *arena, struct error *err) {
    if (config->command)
        return !(config->address || config->user) ||
               error_input(err, "with `command`, put the address and the user in the command");
    if (!config->address != !config->password || (config->user && !config->address))
        return error_input(err, "a BMC on the network needs `address` and a password; this "
                                "machine's own needs neither, and no `user`");
    const char **word = arena_alloc(arena, ARGUMENT_LIMIT, sizeof *word);
    config->command = word;
    *word++ = "ipmitool";
    if (config->address) {
        const char *remote[] = {"-I", "lanplus", "-H", config->address, "-E", "-U", config->user};
        for (size_t i = 0; i < COUNT_OF(remote) - (config->user ? 0 : 2); i++)
            *word++ = remote[i];
    }
    memcpy(word, (const char *[]){"dcmi", "power", "reading"}, 3 * sizeof *word);
    return true;
}

static const struct option_row options[] = {
    METER_OPTION(address, OPTION_TEXT, .help = "the BMC's host name, if not this machine's own"),
    METER_LOGIN_OPTIONS,
    METER_COMMAND_OPTION(false),
    {0}};

const struct meter_type meter_ipmi = {.name = "ipmi",
                                      .scope = SCOPE_CHASSIS,
                                      .interval = "2s",
                                      .timeout = "10s",
                                      .options = options,
                                      .complete = complete,
                                      .read = read_ipmi};
