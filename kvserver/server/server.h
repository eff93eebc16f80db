/* Accepts connections, and gives each a thread, or a fiber on the store's event loops. */
#pragma once

#include "kvserver/server/client.h"

/* Call before any other thread starts, the store's included, so that only server_run hears of a
 * request to stop. */
void server_catch_signals(void);

/* Serves until SIGINT, SIGTERM or SIGHUP, then ends every connection and waits for it. */
bool server_run(struct service *service, int listener, struct error *err);
