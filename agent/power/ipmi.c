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

#define SESSION_REFUSED                                                                      \
    "the BMC refuses the login or does not answer; check `address`, `user`, `password` and " \
    "`cipher_suite`"

/* ipmitool has the same words for a wrong password and for a BMC that is down. */
static const struct program_complaint complaints[] = {
    {"Unable to establish", SESSION_REFUSED, .login_refused = true},
    {"password invalid", SESSION_REFUSED, .login_refused = true},
    {"username invalid", SESSION_REFUSED, .login_refused = true},
    {"Could not open device", .reason =
                                  "there is no IPMI device to open; load ipmi_devintf and run "
                                  "as root, or give the BMC's `address`"},
    {"timed out", .reason = "the BMC timed out; raise `timeout`, or set `cipher_suite` to 17 or 3, "
                            "since ipmitool can spend 10 s on asking for it"},
    {0}};

static bool read_ipmi(const struct meter_config *config, void *state, struct meter_reading *reading,
                      struct error *err) {
    AUTO_FREE char *program = process_find(config->command[0]);
    if (!program && string_equal(config->command[0], "ipmitool"))
        return error_set(err, "ipmitool is not installed: apt-get install ipmitool");
    /* Anyone can read a command line, but only its owner an environment. */
    AUTO_FREE char *password =
        config->password ? xasprintf("IPMI_PASSWORD=%s", config->password) : NULL;
    CLEANUP(buffer_release) struct buffer output = {0};
    const char *environment[] = {password, NULL};
    struct process_options process = {.argv = config->command, .environment = environment};
    meter_set_resource(reading, "DCMI instantaneous power reading");
    return meter_run_program(config, &process, complaints, state, &output, err) &&
           parse(buffer_text(&output), reading, err);
}

static bool complete(struct meter_config *config, struct arena *arena, struct error *err) {
    const char *suite = config->cipher_suite;
    if (suite && (!config->address || strlen(suite) > 2 || suite[strspn(suite, "0123456789")]))
        return error_input(err, "`cipher_suite` is a number such as 17, and goes with `address`");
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
    if (suite) {
        *word++ = "-C";
        *word++ = suite;
    }
    memcpy(word, (const char *[]){"dcmi", "power", "reading"}, 3 * sizeof *word);
    return true;
}

static const struct option_row options[] = {
    METER_OPTION(address, OPTION_TEXT, .help = "the BMC's host name, if not this machine's own"),
    METER_LOGIN_OPTIONS,
    METER_OPTION(cipher_suite, OPTION_TEXT, .help = "ipmitool's -C, such as 17 or 3"),
    METER_COMMAND_OPTION(false),
    {0}};

const struct meter_type meter_ipmi = {.name = "ipmi",
                                      .scope = SCOPE_CHASSIS,
                                      .interval = "2s",
                                      .timeout = "30s",
                                      .options = options,
                                      .complete = complete,
                                      .state_bytes = sizeof(struct meter_program),
                                      .retries = true,
                                      .login_refused = meter_program_login_refused,
                                      .read = read_ipmi};
