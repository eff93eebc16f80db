/* A variable of a UPS or PDU, from a Network UPS Tools server. */
#include <errno.h>
#include <fnmatch.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "agent/power/meter.h"
#include "agent/sampling/wire.h"
#include "common/buffer.h"
#include "common/clock.h"
#include "common/net.h"

#define DEFAULT_PORT "3493"
#define LINE_LIMIT_BYTES 1024

static bool read_line(int fd, int64_t deadline_ns, struct buffer *line, struct error *err) {
    do {
        int64_t left_ns = deadline_ns - clock_now_ns();
        if (left_ns <= 0 ||
            poll(&(struct pollfd){fd, POLLIN, 0}, 1, (int)(left_ns / NS_PER_MS) + 1) <= 0)
            return error_set(err, "the NUT server timed out");
        ssize_t got = read(fd, buffer_reserve(line, LINE_LIMIT_BYTES), LINE_LIMIT_BYTES);
        if (got <= 0 || line->length > LINE_LIMIT_BYTES)
            return error_set(err, "the NUT server gave no whole answer");
        buffer_commit(line, (size_t)got);
    } while (!strchr(line->data, '\n'));
    line->data[strcspn(line->data, "\r\n")] = '\0';
    return true;
}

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
    AUTO_CLOSE int fd = net_connect(config->address, config->timeout_ns, err);
    if (fd < 0) /* the cause comes last, after the address */
        return error_set(err, "cannot reach the NUT server%s", strrchr(err->message, ':') ?: "");
    AUTO_FREE char *request = xasprintf("GET VAR %s %s\n", config->ups, config->variable);
    if (send(fd, request, strlen(request), MSG_NOSIGNAL) < 0)
        return error_system(err, "cannot ask the NUT server");
    CLEANUP(buffer_release) struct buffer line = {0};
    if (!read_line(fd, deadline_ns, &line, err))
        return false;
    send(fd, "LOGOUT\n", strlen("LOGOUT\n"), MSG_NOSIGNAL);
    return parse(config, buffer_text(&line), &reading->power, err);
}

static bool complete_address(struct meter_config *config, struct arena *arena, struct error *err) {
    const char *colon = strrchr(config->address, ':');
    if (!colon || strchr(colon, ']')) {
        config->address = arena_printf(arena, "%s:" DEFAULT_PORT, config->address);
        colon = strrchr(config->address, ':');
    }
    char *end;
    unsigned long port = strtoul(colon + 1, &end, 10);
    return (colon != config->address && port > 0 && port <= UINT16_MAX && !*end &&
            !strpbrk(config->address, "@/ ")) ||
           error_input(err, "write `address` as HOST or HOST:PORT, and the UPS's name as `ups`");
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
    return complete_address(config, arena, err);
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
