#include "agent/power/text_protocol.h"

#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/net.h"

#define LINE_LIMIT_BYTES 1024

bool meter_complete_address(struct meter_config *config, const char *default_port,
                            struct arena *arena, struct error *err) {
    const char *colon = strrchr(config->address, ':');
    if (!colon || strchr(colon, ']')) {
        config->address = arena_printf(arena, "%s:%s", config->address, default_port);
        colon = strrchr(config->address, ':');
    }
    char *end;
    unsigned long port = strtoul(colon + 1, &end, 10);
    return (colon != config->address && port > 0 && port <= UINT16_MAX && !*end &&
            !strpbrk(config->address, "@/ ")) ||
           error_input(err, "write `address` as HOST or HOST:PORT");
}

int meter_connect(const struct meter_config *config, const char *peer, struct error *err) {
    int fd = net_connect(config->address, config->timeout_ns, err);
    if (fd < 0) /* the cause comes last, after the address */
        (void)error_set(err, "cannot reach %s%s", peer, strrchr(err->message, ':') ?: "");
    return fd;
}

bool meter_ask_line(int fd, const char *peer, const char *request, int64_t deadline_ns,
                    struct buffer *answer, struct error *err) {
    buffer_release(answer);
    if (send(fd, request, strlen(request), MSG_NOSIGNAL) < 0)
        return error_system(err, "cannot ask %s", peer);
    do {
        int64_t left_ns = deadline_ns - clock_now_ns();
        if (left_ns <= 0 ||
            poll(&(struct pollfd){fd, POLLIN, 0}, 1, (int)(left_ns / NS_PER_MS) + 1) <= 0)
            return error_set(err, "%s timed out", peer);
        ssize_t got = read(fd, buffer_reserve(answer, LINE_LIMIT_BYTES), LINE_LIMIT_BYTES);
        if (got <= 0 || answer->length > LINE_LIMIT_BYTES)
            return error_set(err, "%s gave no whole answer", peer);
        buffer_commit(answer, (size_t)got);
    } while (!strchr(answer->data, '\n'));
    answer->data[strcspn(answer->data, "\r\n")] = '\0';
    return true;
}
