#include "agent/api/http.h"

#include <microhttpd.h>
#include <stdlib.h>

#include "agent/api/http_lobby.h"
#include "common/clock.h"
#include "common/file.h"
#include "common/message.h"
#include "common/token.h"

#define BODY_LIMIT_BYTES (1 << 20)
#define HEADER_LIMIT_BYTES (32 << 10)
/* The lobby's limits come first; the rest is room for evicted connections that are being closed. */
#define CONNECTION_LIMIT (2 * (LOBBY_MEMBERS + LOBBY_STRANGERS))
#define IDLE_TIMEOUT_S 30
#define PEM_LIMIT_BYTES (1 << 20)
#define BEARER "Bearer "
#define TLS_VERSIONS "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"

struct http {
    const struct agent_config *config;
    struct service *service;
    struct MHD_Daemon *daemon;
    struct lobby lobby;
    struct buffer certificate, key;
    char *url;
};

static const char *header(struct MHD_Connection *connection, const char *name) {
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

static int descriptor(struct MHD_Connection *connection) {
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
}

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status,
                               const struct buffer *body) {
    struct MHD_Response *response =
        MHD_create_response_from_buffer(body->length, body->data, MHD_RESPMEM_MUST_COPY);
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, API_CONTENT_TYPE);
    if (status == MHD_HTTP_UNAUTHORIZED)
        MHD_add_response_header(response, MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer");
    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

/* A web page can make a browser on this machine send requests to loopback, but only with an Origin
 * header. */
static bool is_trusted(const struct http *http, struct MHD_Connection *connection) {
    const char *offered = header(connection, MHD_HTTP_HEADER_AUTHORIZATION);
    if (!http->config->token)
        return !header(connection, "Origin");
    return offered && string_starts_with(offered, BEARER) &&
           token_matches(http->config->token, offered + strlen(BEARER));
}

/* Judges a request by its headers, before its body is read. Returns 0 or the refusal's status. */
static unsigned screen(struct http *http, struct MHD_Connection *connection, const char *method,
                       struct error *err) {
    const char *length = header(connection, MHD_HTTP_HEADER_CONTENT_LENGTH);
    if (!is_trusted(http, connection))
        return error_input(err, "the agent refused the token; check token_file"),
               MHD_HTTP_UNAUTHORIZED;
    struct guest *guest =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    if (!lobby_admit(&http->lobby, guest))
        return error_set(err, "the agent serves %d connections at most", LOBBY_MEMBERS),
               MHD_HTTP_SERVICE_UNAVAILABLE;
    if (!string_equal(method, MHD_HTTP_METHOD_POST))
        return error_input(err, "every route takes POST"), MHD_HTTP_METHOD_NOT_ALLOWED;
    if (!string_equal(header(connection, MHD_HTTP_HEADER_CONTENT_TYPE), API_CONTENT_TYPE))
        return error_input(err, "the body must be " API_CONTENT_TYPE),
               MHD_HTTP_UNSUPPORTED_MEDIA_TYPE;
    if (header(connection, MHD_HTTP_HEADER_TRANSFER_ENCODING))
        return error_input(err, "the body needs a Content-Length"), MHD_HTTP_LENGTH_REQUIRED;
    if (length && strtoull(length, NULL, 10) > BODY_LIMIT_BYTES)
        return error_input(err, "a request may have %d bytes at most", BODY_LIMIT_BYTES),
               MHD_HTTP_CONTENT_TOO_LARGE;
    return 0;
}

static unsigned pass_on(struct http *http, struct MHD_Connection *connection, const char *path,
                        const struct buffer *body, struct buffer *reply) {
    struct api_request request = {path,
                                  header(connection, API_SESSION_HEADER),
                                  header(connection, API_SEQUENCE_HEADER),
                                  buffer_text(body),
                                  body->length,
                                  {.length = sizeof request.arrived_at.storage}};
    getsockname(descriptor(connection), (struct sockaddr *)&request.arrived_at.storage,
                &request.arrived_at.length);
    return service_handle(http->service, &request, reply);
}

/* libmicrohttpd calls this for the headers, for each piece of the body, and at the end. */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *piece, size_t *piece_length, void **state) {
    (void)version;
    CLEANUP(buffer_release) struct buffer reply = {0};
    if (!*state) {
        struct error err;
        unsigned refusal = screen(context, connection, method, &err);
        if (!refusal) {
            *state = xcalloc(1, sizeof(struct buffer));
            return MHD_YES;
        }
        service_pack_failure(&err, &reply);
        return respond(connection, refusal, &reply);
    }
    if (*piece_length) {
        buffer_append(*state, piece, *piece_length);
        *piece_length = 0;
        return MHD_YES;
    }
    unsigned status = pass_on(context, connection, path, *state, &reply);
    return respond(connection, status, &reply);
}

static void on_request_end(void *context, struct MHD_Connection *connection, void **state,
                           enum MHD_RequestTerminationCode code) {
    (void)context, (void)connection, (void)code;
    if (*state)
        buffer_release(*state);
    free(*state);
}

static void on_connection(void *context, struct MHD_Connection *connection, void **guest,
                          enum MHD_ConnectionNotificationCode code) {
    struct http *http = context;
    if (code == MHD_CONNECTION_NOTIFY_STARTED)
        *guest = lobby_enter(&http->lobby, descriptor(connection), clock_now_ns());
    else
        lobby_leave(&http->lobby, *guest);
}

static bool start_daemon(struct http *http, struct error *err) {
    const struct tls_config *tls = &http->config->tls;
    struct net_address address;
    if (!net_resolve(http->config->listen, &address, err) ||
        (tls->key && !(file_read(tls->certificate, PEM_LIMIT_BYTES, &http->certificate, err) &&
                       file_read(tls->key, PEM_LIMIT_BYTES, &http->key, err))))
        return false;
    /* config_secure has judged the name, but it may resolve differently now. */
    if (!net_is_loopback(&address) && !(http->config->token && tls->key))
        return error_input(err, "%s is not loopback, and so needs a token and TLS",
                           http->config->listen);
    int fd = net_listen(&address, err);
    if (fd < 0)
        return false;
    char text[NET_TEXT_SIZE];
    net_format(&address, text);
    http->url = xasprintf("%s://%s", tls->key ? "https" : "http", text);
    struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, fd, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, CONNECTION_LIMIT, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, HEADER_LIMIT_BYTES, NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S, NULL},
        {tls->key ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0, http->certificate.data},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, http->key.data},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, TLS_VERSIONS},
        {MHD_OPTION_END, 0, NULL},
    };
    http->daemon = MHD_start_daemon(MHD_USE_EPOLL | (tls->key ? MHD_USE_TLS : 0), 0, NULL, NULL,
                                    on_request, http, MHD_OPTION_NOTIFY_COMPLETED, on_request_end,
                                    NULL, MHD_OPTION_NOTIFY_CONNECTION, on_connection, http,
                                    MHD_OPTION_ARRAY, options, MHD_OPTION_END);
    if (!http->daemon && tls->key)
        return error_input(err, "%s and %s are not a certificate and its key, in PEM",
                           tls->certificate, tls->key);
    return http->daemon || error_set(err, "cannot serve on %s", text);
}

struct http *http_start(const struct agent_config *config, struct service *service,
                        struct error *err) {
    struct http *http = xcalloc(1, sizeof *http);
    http->config = config;
    http->service = service;
    if (start_daemon(http, err))
        return http;
    http_stop(http);
    return NULL;
}

const char *http_url(const struct http *http) {
    return http->url;
}

void http_serve(struct http *http, int timeout_ms) {
    /* Read before serving, so that time spent on one request is not held against the others. */
    int64_t now_ns = clock_now_ns();
    MHD_run_wait(http->daemon, timeout_ms);
    lobby_evict_overdue(&http->lobby, now_ns);
}

void http_stop(struct http *http) {
    if (!http)
        return;
    if (http->daemon)
        MHD_stop_daemon(http->daemon);
    buffer_release(&http->certificate);
    buffer_release(&http->key);
    free(http->url);
    free(http);
}
