/* A variable of a UPS or PDU, from a Network UPS Tools server. */
#include <fnmatch.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "agent/power/text_protocol.h"
#include "agent/sampling/wire.h"
#include "common/clock.h"

#define PEER "the NUT server"
#define DEFAULT_PORT "3493"

static bool parse(const struct meter_config *config, const char *line, double *value,
                  struct error *err) {
    if (string_starts_with(line, "ERR "))
        return error_set(err, "the NUT server answers %.40s for %s", line + strlen("ERR "),
                         config->variable);
    AUTO_FREE char *start = xasprintf("VAR %s %s \"", config->ups, config->variable);
    if (strncasecmp(line, start, strlen(start)) != 0)
        return error_set(err, "the answer is not a NUT server's");
    const char *number = line + strlen(start);
    char *end;
    *value = strtod(number, &end);
    return (end != number && string_equal(end + strspn(end, " "), "\"")) ||
           error_set(err, "%s is not a number", config->variable);
}

static bool read_nut(const struct meter_config *config, void *state, struct meter_reading *reading,
                     struct error *err) {
    (void)state;
    meter_set_resource(reading, "%s of %s", config->variable, config->ups);
    int64_t deadline_ns = clock_now_ns() + config->timeout_ns;
    AUTO_CLOSE int fd = meter_connect(config, PEER, err);
    AUTO_FREE char *request = xasprintf("GET VAR %s %s\n", config->ups, config->variable);
    CLEANUP(buffer_release) struct buffer line = {0};
    if (fd < 0 || !meter_ask_line(fd, PEER, request, deadline_ns, &line, err))
        return false;
    send(fd, "LOGOUT\n", strlen("LOGOUT\n"), MSG_NOSIGNAL);
    return parse(config, buffer_text(&line), &reading->power, err);
}

/* NUT's names say the quantity: realpower is W, and power is VA. */
static bool complete(struct meter_config *config, struct arena *arena, struct error *err) {
    static const char *const patterns[] = {"*.realpower", "*.power", "*.current"};
    if (!wire_name_is_plain(config->ups) || !wire_name_is_plain(config->variable))
        return error_input(err, "`ups` and `variable` are " WIRE_NAME_RULE);
    for (size_t i = 0; i < COUNT_OF(patterns); i++) {
        if (fnmatch(patterns[i], config->variable, 0) != 0)
            continue;
        if (config->reads != READS_UNSET && config->reads != i)
            return error_input(err, "%s is in %s; remove `reads`", config->variable,
                               meter_quantity_names[i]);
        config->reads = (enum meter_quantity)i;
    }
    if (config->reads == READS_UNSET || fnmatch("*.load", config->variable, 0) == 0)
        return error_input(err,
                           "%s is not a measurement of power; use a `variable` that ends in "
                           ".realpower, .power or .current",
                           config->variable);
    if (string_starts_with(config->variable, "outlet.") && config->scope == SCOPE_UNSET)
        config->scope = SCOPE_WALL;
    return meter_complete_address(config, DEFAULT_PORT, arena, err) ||
           error_input(err, "write `address` as HOST or HOST:PORT, and the UPS's name as `ups`");
}

static const struct option_row options[] = {
    METER_OPTION(address, OPTION_TEXT, .required = true,
                 .help = "the server, as HOST or HOST:PORT"),
    METER_OPTION(ups, OPTION_TEXT, .required = true, .help = "the name that `upsc -l` prints"),
    METER_OPTION(variable, OPTION_TEXT, .fallback = "ups.realpower",
                 .help = "a variable, such as outlet.1.realpower"),
    METER_QUANTITY_OPTIONS,
    {0}};

const struct meter_type meter_nut = {.name = "nut",
                                     .scope = SCOPE_UPS,
                                     .interval = "2s",
                                     .timeout = "3s",
                                     .options = options,
                                     .complete = complete,
                                     .retries = true,
                                     .read = read_nut};
