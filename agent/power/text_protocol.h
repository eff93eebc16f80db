/* For meters that answer a line with a line, over TCP. `peer` names the server in errors, such as
 * "the NUT server"; they hold no address. */
#pragma once

#include "agent/power/meter.h"
#include "common/buffer.h"

/* Checks `address`, and adds the port if it has none. */
bool meter_complete_address(struct meter_config *config, const char *default_port,
                            struct arena *arena, struct error *err);
/* A socket, or -1. */
int meter_connect(const struct meter_config *config, const char *peer, struct error *err);
/* Sends `request` as it is, and replaces `answer` by the line that comes back, without its end. */
bool meter_ask_line(int fd, const char *peer, const char *request, int64_t deadline_ns,
                    struct buffer *answer, struct error *err);
