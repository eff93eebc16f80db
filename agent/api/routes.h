/* What each route takes and does. */
#pragma once

#include "agent/api/service.h"
#include "agent/session.h"

struct call {
    const struct agent_config *config;
    const struct cgroup_folders *own;
    const struct net_address *arrived_at;
    struct session *session;
    const char *holder; /* of the session, or NULL */
    struct arena *arena;
};

enum route_scope {
    ROUTE_FREE,    /* needs no session, and changes nothing */
    ROUTE_OPENS,   /* begins the session */
    ROUTE_SESSION, /* needs it open */
    ROUTE_CLOSES,
};

struct route {
    const char *name;
    enum route_scope scope;
    const ProtobufCMessageDescriptor *request;
    /* Returns the reply, or NULL. */
    const void *(*handle)(const struct call *call, void *request, struct error *err);
};

const struct route *route_find(const char *name);
