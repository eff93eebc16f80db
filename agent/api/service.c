/* A request in a session carries a sequence number, and the last reply is kept. A controller that
 * heard nothing sends the same request again, and gets that reply without anything being done
 * twice; so a short outage of the link costs nothing. Every such request also renews the lease. */
#include "agent/api/service.h"

#include <microhttpd.h>
#include <stdlib.h>

#include "agent/api/routes.h"
#include "common/clock.h"
#include "common/log.h"
#include "common/token.h"

#define MIN_LEASE_NS NS_PER_S
#define MAX_LEASE_NS (86400 * NS_PER_S)
#define NAME_SIZE 128

enum tenancy { VACANT, HELD, CLOSING };

struct service {
    const struct agent_config *config;
    struct cgroup_folders own;
    enum tenancy tenancy;
    struct session *session; /* kept after it has closed, to answer its controller */
    char id[NAME_SIZE], holder[NAME_SIZE];
    int64_t lease_ns, expires_ns;
    uint64_t sequence;
    unsigned last_status;
    struct buffer last_reply;
};

struct service *service_new(const struct agent_config *config) {
    struct service *service = xcalloc(1, sizeof *service);
    service->config = config;
    cgroup_find_own("/proc", &service->own);
    return service;
}

void service_pack_failure(const struct error *err, struct buffer *reply) {
    Api__Failure failure = API__FAILURE__INIT;
    failure.message = message_text(err->message);
    failure.bad_input = err->status == EXIT_BAD_INPUT;
    message_pack(&failure.base, reply);
}

static unsigned refuse(unsigned status, const struct error *err, struct buffer *reply) {
    service_pack_failure(err, reply);
    return status;
}

static unsigned perform(struct service *service, const struct route *route, void *message,
                        const struct api_request *request, struct buffer *reply) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct call call = {service->config,
                        &service->own,
                        &request->arrived_at,
                        service->session,
                        service->tenancy == VACANT ? NULL : service->holder,
                        &arena};
    struct error err;
    const ProtobufCMessage *answer = route->handle(&call, message, &err);
    if (!answer)
        return refuse(err.status == EXIT_BAD_INPUT ? MHD_HTTP_UNPROCESSABLE_CONTENT
                                                   : MHD_HTTP_INTERNAL_SERVER_ERROR,
                      &err, reply);
    message_pack(answer, reply);
    return MHD_HTTP_OK;
}

static bool open_session(struct service *service, const char *id,
                         const Api__SessionRequest *request, struct error *err) {
    if (service->tenancy != VACANT)
        return error_set(err, "the agent is held by %s", service->holder);
    if (request->lease_ns < MIN_LEASE_NS || request->lease_ns > MAX_LEASE_NS)
        return error_input(err, "a lease is from 1 s to a day");
    struct session *session = session_open(service->config, &service->own, request, err);
    if (!session)
        return false;
    session_free(service->session);
    service->session = session;
    service->tenancy = HELD;
    service->lease_ns = request->lease_ns;
    service->sequence = 0;
    string_copy(service->id, sizeof service->id, id);
    string_copy(service->holder, sizeof service->holder, request->holder);
    for (char *c = service->holder; *c; c++)
        *c = (unsigned char)*c < ' ' ? ' ' : *c;
    return true;
}

static bool admit(struct service *service, const struct route *route, void *message,
                  const struct api_request *request, uint64_t sequence, struct error *err) {
    if (!request->session || !*request->session || strlen(request->session) >= NAME_SIZE ||
        !sequence)
        return error_input(err, "this route needs the headers " API_SESSION_HEADER
                                " and " API_SEQUENCE_HEADER);
    if (!service->session || !token_matches(service->id, request->session))
        return route->scope == ROUTE_OPENS
                   ? open_session(service, request->session, message, err)
                   : error_set(err, "the agent does not know this campaign; it was restarted");
    if (sequence < service->sequence)
        return error_set(err, "a later request has overtaken this one");
    if (service->tenancy != HELD && route->scope != ROUTE_CLOSES)
        return error_set(err, "the agent has ended this campaign, as its lease ran out or it is "
                              "shutting down");
    return true;
}

static unsigned perform_once(struct service *service, const struct route *route, void *message,
                             const struct api_request *request, struct buffer *reply) {
    uint64_t sequence = request->sequence ? strtoull(request->sequence, NULL, 10) : 0;
    struct error err;
    if (!admit(service, route, message, request, sequence, &err))
        return refuse(MHD_HTTP_CONFLICT, &err, reply);
    if (route->scope == ROUTE_CLOSES && service->tenancy == HELD)
        service->tenancy = CLOSING;
    if (sequence > service->sequence) {
        buffer_release(&service->last_reply);
        service->sequence = sequence;
        service->last_status = perform(service, route, message, request, &service->last_reply);
    }
    service->expires_ns = clock_now_ns() + service->lease_ns;
    buffer_append(reply, service->last_reply.data, service->last_reply.length);
    return service->last_status;
}

unsigned service_handle(struct service *service, const struct api_request *request,
                        struct buffer *reply) {
    struct error err;
    const struct route *route = string_starts_with(request->path, API_PREFIX)
                                    ? route_find(request->path + strlen(API_PREFIX))
                                    : NULL;
    if (!route) {
        error_set(&err, "no such route; this agent speaks revision %d of " API_PREFIX,
                  API_REVISION);
        return refuse(MHD_HTTP_NOT_FOUND, &err, reply);
    }
    CLEANUP(arena_release) struct arena arena = {0};
    void *message = message_unpack(route->request, request->body, request->body_length, &arena);
    if (!message) {
        error_input(&err, "the body is no %s message", route->request->short_name);
        return refuse(MHD_HTTP_BAD_REQUEST, &err, reply);
    }
    return route->scope == ROUTE_FREE ? perform(service, route, message, request, reply)
                                      : perform_once(service, route, message, request, reply);
}

static void evict(struct service *service) {
    service->tenancy = CLOSING;
    session_close(service->session);
}

bool service_tend(struct service *service) {
    if (service->tenancy == VACANT)
        return false;
    if (service->tenancy == HELD && clock_now_ns() > service->expires_ns) {
        log_warning("the lease of %s has ended; cleaning up", service->holder);
        evict(service);
    }
    const char *leftovers;
    session_tend(service->session);
    if (!session_closed(service->session, &leftovers))
        return true;
    if (*leftovers)
        log_warning("%s", leftovers);
    service->tenancy = VACANT;
    return false;
}

void service_finish(struct service *service) {
    if (service->tenancy == HELD)
        evict(service);
    while (service_tend(service))
        clock_sleep(10 * NS_PER_MS);
    session_free(service->session);
    cgroup_folders_release(&service->own);
    buffer_release(&service->last_reply);
    free(service);
}
