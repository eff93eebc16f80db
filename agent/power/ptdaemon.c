/* A bench analyser, through SPEC's PTDaemon. The daemon samples only during a measurement, so the
 * connection is kept with an untimed one running, and each read asks for its latest sample. The
 * analyser's ranges are left as they are. */
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "agent/power/text_protocol.h"
#include "common/clock.h"

#define PEER "PTDaemon"
#define DEFAULT_PORT "8888"
#define NO_DATA_PAUSE_NS (100 * NS_PER_MS)
/* A measurement ends after 500,000 samples, which is 14 hours at ten a second. */
#define RESTART_NS (12 * 3600 * NS_PER_S)

struct ptdaemon {
    bool connected, measuring;
    int fd;
    int64_t restart_at_ns;
    char analyser[80];
};

static void disconnect(void *state) {
    struct ptdaemon *daemon = state;
    if (daemon->measuring)
        send(daemon->fd, "Stop\r\n", strlen("Stop\r\n"), MSG_NOSIGNAL);
    if (daemon->connected)
        close(daemon->fd);
    daemon->connected = daemon->measuring = false;
}

static bool greet(const struct meter_config *config, struct ptdaemon *daemon, int64_t deadline_ns,
                  struct error *err) {
    daemon->fd = meter_connect(config, PEER, err);
    daemon->connected = daemon->fd >= 0;
    CLEANUP(buffer_release) struct buffer answer = {0};
    if (!daemon->connected ||
        !meter_ask_line(daemon->fd, PEER, "Hello\r\n", deadline_ns, &answer, err))
        return false;
    if (!string_starts_with(answer.data, "Hello, PTDaemon"))
        return error_set(err, "the answer is not PTDaemon's");
    if (!meter_ask_line(daemon->fd, PEER, "Identify\r\n", deadline_ns, &answer, err))
        return false;
    if (strstr(answer.data, ",mode=temperature"))
        return error_set(err, "this PTDaemon reads a thermometer; give the port of the analyser's");
    answer.data[strcspn(answer.data, ",")] = '\0';
    string_copy(daemon->analyser, sizeof daemon->analyser, answer.data);
    daemon->restart_at_ns = 0;
    return true;
}

/* A collectd that was killed has left its measurement running, so one is always stopped first. */
static bool start_measurement(struct ptdaemon *daemon, int64_t deadline_ns, struct error *err) {
    CLEANUP(buffer_release) struct buffer answer = {0};
    if (!meter_ask_line(daemon->fd, PEER, "Stop\r\n", deadline_ns, &answer, err) ||
        !meter_ask_line(daemon->fd, PEER, "Go,0,0\r\n", deadline_ns, &answer, err))
        return false;
    daemon->measuring = string_starts_with(answer.data, "Starting untimed measurement");
    daemon->restart_at_ns = clock_now_ns() + RESTART_NS;
    return daemon->measuring ||
           error_set(err, "PTDaemon does not start a measurement; see its log");
}

static bool ask_watts(const struct ptdaemon *daemon, int64_t deadline_ns, double *watts,
                      struct error *err) {
    CLEANUP(buffer_release) struct buffer answer = {0};
    for (;; clock_sleep(NO_DATA_PAUSE_NS)) {
        if (!meter_ask_line(daemon->fd, PEER, "R*\r\n", deadline_ns, &answer, err))
            return false;
        if (!string_starts_with(answer.data, "No data"))
            break;
        if (clock_now_ns() + 2 * NO_DATA_PAUSE_NS > deadline_ns)
            return error_set(err, "PTDaemon has no sample from its analyser");
    }
    if (!string_starts_with(answer.data, "Watts,"))
        return error_set(err, "PTDaemon's answer holds no watts");
    const char *number = answer.data + strlen("Watts,");
    char *end;
    *watts = strtod(number, &end);
    return (end != number && (*end == ',' || !*end)) ||
           error_set(err, "PTDaemon's watts are not a number");
}

static bool read_ptdaemon(const struct meter_config *config, void *state,
                          struct meter_reading *reading, struct error *err) {
    struct ptdaemon *daemon = state;
    int64_t deadline_ns = clock_now_ns() + config->timeout_ns;
    if (!(daemon->connected || greet(config, daemon, deadline_ns, err)) ||
        !(clock_now_ns() < daemon->restart_at_ns || start_measurement(daemon, deadline_ns, err)) ||
        !ask_watts(daemon, deadline_ns, &reading->power, err)) {
        disconnect(daemon);
        return false;
    }
    meter_set_resource(reading, "%s", daemon->analyser);
    if (strcasestr(daemon->analyser, "dummy"))
        reading->doubt = "PTDaemon runs its dummy analyser, which measures nothing";
    return reading->power >= 0 ||
           error_set(err, "PTDaemon marks the sample as bad; is the analyser's range too low?");
}

static bool complete(struct meter_config *config, struct arena *arena, struct error *err) {
    return meter_complete_address(config, DEFAULT_PORT, arena, err);
}

static const struct option_row options[] = {
    METER_OPTION(address, OPTION_TEXT, .required = true, .help = "PTDaemon, as HOST or HOST:PORT"),
    {0}};

const struct meter_type meter_ptdaemon = {.name = "ptdaemon",
                                          .scope = SCOPE_WALL,
                                          .interval = "1s",
                                          .timeout = "10s",
                                          .options = options,
                                          .complete = complete,
                                          .state_bytes = sizeof(struct ptdaemon),
                                          .retries = true,
                                          .read = read_ptdaemon,
                                          .release = disconnect};
