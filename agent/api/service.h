/* The API without its HTTP: routes, the session's lease, and replies kept for repeats. */
#pragma once

#include "agent/config.h"
#include "common/buffer.h"
#include "common/net.h"

struct api_request {
    const char *path;
    const char *session; /* the headers; NULL when absent */
    const char *sequence;
    const void *body;
    size_t body_length;
    struct net_address arrived_at; /* our end of the connection */
};

struct service;

struct service *service_new(const struct agent_config *config);
/* Appends the reply's body, and returns its HTTP status. */
unsigned service_handle(struct service *service, const struct api_request *request,
                        struct buffer *reply);
/* Call it at least every 250 ms. True while a session is open or closing. */
bool service_tend(struct service *service);
/* Closes the session, waits for that, and frees the service. */
void service_finish(struct service *service);

/* Appends a Failure. */
void service_pack_failure(const struct error *err, struct buffer *reply);
