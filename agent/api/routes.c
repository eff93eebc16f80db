#include "agent/api/routes.h"

#include "agent/api/describe.h"
#include "agent/fabrics/fabric.h"
#include "agent/media/medium.h"
#include "agent/meter_trial.h"

static const Api__Empty empty = API__EMPTY__INIT;

static const void *describe(const struct call *call, void *request, struct error *err) {
    (void)request;
    return describe_agent(call, err);
}

static const void *read_clock(const struct call *call, void *request, struct error *err) {
    (void)request, (void)err;
    return describe_clock(call->arena);
}

static const void *inspect_medium(const struct call *call, void *request, struct error *err) {
    struct medium *medium = medium_inspect(call->config, request, err);
    if (!medium)
        return NULL;
    const void *info = message_copy(&medium->info.base, call->arena);
    medium_free(medium);
    return info;
}

static const void *check_fabric(const struct call *call, void *request, struct error *err) {
    return fabric_check_role(request, call->config->user_space_initiator, err) ? &empty : NULL;
}

/* Some meters serve one client at a time, so a campaign's are left alone. */
static const void *try_meter(const struct call *call, void *request, struct error *err) {
    if (!call->holder)
        return meter_trial_ask(call->config, request, call->arena, err);
    (void)error_set(err, "the agent is held by %s", call->holder);
    return NULL;
}

/* The service has opened the session by now. */
static const void *open_session(const struct call *call, void *request, struct error *err) {
    (void)call, (void)request, (void)err;
    return &empty;
}

static const void *close_session(const struct call *call, void *request, struct error *err) {
    (void)request, (void)err;
    Api__Closing *closing = message_new(&api__closing__descriptor, call->arena);
    const char *leftovers;
    session_close(call->session);
    session_tend(call->session);
    closing->done = session_closed(call->session, &leftovers);
    closing->leftovers = message_text(leftovers);
    return closing;
}

static const void *poll_news(const struct call *call, void *request, struct error *err) {
    (void)request, (void)err;
    Api__News *news = message_new(&api__news__descriptor, call->arena);
    session_collect(call->session, news, call->arena);
    news->clock = describe_clock(call->arena);
    return news;
}

static const void *claim_medium(const struct call *call, void *request, struct error *err) {
    return session_claim(call->session, request, err);
}

static const void *set_limits(const struct call *call, void *request, struct error *err) {
    return session_set_limits(call->session, request, err) ? &empty : NULL;
}

static const void *take_cpu(const struct call *call, void *request, struct error *err) {
    Api__CpuShare *share = request;
    return session_take_cpu(call->session, share->taken, &share->taken, err) ? share : NULL;
}

static const void *start_job(const struct call *call, void *request, struct error *err) {
    struct net_address address;
    char listen[NET_TEXT_SIZE];
    if (!describe_data_address(call, &address, err))
        return NULL;
    net_format(&address, listen);
    return session_start_job(call->session, request, listen, err) ? &empty : NULL;
}

static const void *command_job(const struct call *call, void *request, struct error *err) {
    return session_command(call->session, request, err) ? &empty : NULL;
}

static const struct route routes[] = {
    {"describe", ROUTE_FREE, &api__empty__descriptor, describe},
    {"clock", ROUTE_FREE, &api__empty__descriptor, read_clock},
    {"medium/inspect", ROUTE_FREE, &api__medium_request__descriptor, inspect_medium},
    {"fabric/check", ROUTE_FREE, &api__fabric_role__descriptor, check_fabric},
    {"meter/try", ROUTE_FREE, &api__meter_trial_request__descriptor, try_meter},
    {"session/open", ROUTE_OPENS, &api__session_request__descriptor, open_session},
    {"session/poll", ROUTE_SESSION, &api__empty__descriptor, poll_news},
    {"session/close", ROUTE_CLOSES, &api__empty__descriptor, close_session},
    {"medium/claim", ROUTE_SESSION, &api__medium_request__descriptor, claim_medium},
    {"limits/set", ROUTE_SESSION, &api__limits__descriptor, set_limits},
    {"limits/take-cpu", ROUTE_SESSION, &api__cpu_share__descriptor, take_cpu},
    {"job/start", ROUTE_SESSION, &api__job__descriptor, start_job},
    {"job/command", ROUTE_SESSION, &api__command__descriptor, command_job},
};

const struct route *route_find(const char *name) {
    for (size_t i = 0; i < COUNT_OF(routes); i++)
        if (string_equal(name, routes[i].name))
            return &routes[i];
    return NULL;
}
