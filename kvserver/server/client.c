/* Replies gather while whole requests remain, and go out together before the next receive, so a
 * lone request costs two system calls and a pipeline fewer. Sending blocks, and nothing is received
 * meanwhile: a client that does not read stops only itself, with its buffers bounded. */
#include "kvserver/server/client.h"

#include <errno.h>
#include <sys/socket.h>

#include "common/clock.h"
#include "common/memory.h"
#include "kvserver/loop/io.h"
#include "kvserver/server/commands.h"

#define RECEIVE_BYTES ((size_t)32 << 10)
#define SEND_AT_BYTES ((size_t)64 << 10)
#define KEEP_BYTES ((size_t)1 << 20)
#define FAREWELL_NS NS_PER_S

void client_empty_buffer(struct buffer *buffer) {
    buffer->length = 0;
    if (buffer->capacity > KEEP_BYTES)
        buffer_release(buffer);
}

static void flush(struct client *client) {
    /* A stranger could otherwise outstay its time by not reading. */
    int flags = MSG_NOSIGNAL | (client->trusted ? 0 : MSG_DONTWAIT);
    struct buffer *out = &client->out;
    for (size_t sent = 0; sent < out->length;) {
        ssize_t moved = loop_send(client->fd, out->data + sent, out->length - sent, flags);
        if (moved < 0 && errno != EINTR) {
            client->finished = true;
            break;
        }
        sent += moved < 0 ? 0 : (size_t)moved;
    }
    client_empty_buffer(out);
}

void client_relieve(struct client *client) {
    if (client->out.length >= SEND_AT_BYTES)
        flush(client);
}

void client_reply(struct client *client, const char *text) {
    buffer_append_text(&client->out, text);
}

void client_reply_null(struct client *client) {
    client_reply(client, client->protocol == 3 ? "_\r\n" : "$-1\r\n");
}

void client_reply_map(struct client *client, size_t pairs) {
    if (client->protocol == 3)
        resp_append_header(&client->out, '%', pairs);
    else
        resp_append_header(&client->out, '*', 2 * pairs);
}

void client_reply_error(struct client *client, const char *format, ...) {
    va_list args;
    va_start(args, format);
    AUTO_FREE char *text = xvasprintf(format, args);
    va_end(args);
    for (char *end = text; (end = strpbrk(end, "\r\n"));)
        *end = ' ';
    buffer_printf(&client->out, "-%s\r\n", text);
}

static bool readable_before(int fd, int64_t deadline_ns) {
    int64_t left_ns = deadline_ns - clock_now_ns();
    return left_ns > 0 && loop_poll(fd, left_ns);
}

static bool receive(int fd, struct buffer *in) {
    /* Room grows with what has arrived, not with what a header announces. */
    size_t room = in->length > RECEIVE_BYTES ? in->length : RECEIVE_BYTES;
    ssize_t moved = loop_recv(fd, buffer_reserve(in, room), room);
    if (moved > 0)
        buffer_commit(in, (size_t)moved);
    return moved > 0 || (moved < 0 && errno == EINTR);
}

/* Returns how many bytes `in` must hold before another request can be whole. */
static size_t run_requests(struct client *client, struct buffer *in) {
    struct resp_request request;
    struct resp_result result = {0};
    size_t taken = 0;
    while (!client->finished && taken < in->length) {
        size_t limit_bytes = client->trusted ? MAX_REQUEST_BYTES : STRANGER_REQUEST_BYTES;
        result = resp_parse_request((struct slice){in->data + taken, in->length - taken},
                                    limit_bytes, &request);
        if (result.status == RESP_INCOMPLETE)
            break;
        if (result.status == RESP_BAD) {
            client_reply_error(client, "%s Protocol error: %s (a request may have %zu bytes%s)",
                               client->trusted ? "ERR" : "NOAUTH", result.problem, limit_bytes,
                               client->trusted ? "" : " before AUTH");
            client->finished = true;
            break;
        }
        taken += result.length;
        if (request.count)
            commands_run(client, request.arguments, request.count);
        client_relieve(client);
    }
    buffer_consume(in, taken);
    if (in->length == 0)
        client_empty_buffer(in);
    return result.status == RESP_INCOMPLETE ? result.length : 1;
}

/* Closing with input unread resets the connection, and the client may never see the last reply. */
static void take_leave(int fd) {
    shutdown(fd, SHUT_WR);
    int64_t deadline_ns = clock_now_ns() + FAREWELL_NS;
    char unread[4096];
    while (readable_before(fd, deadline_ns) && loop_recv(fd, unread, sizeof unread) > 0)
        ;
}

void client_serve(const struct service *service, int fd) {
    static _Atomic uint64_t last_id;
    struct error err;
    struct client client = {.service = service,
                            .session = store_session_open(service->store, &err),
                            .fd = fd,
                            .id = ++last_id,
                            .protocol = 2,
                            .trusted = service->secret_length == 0};
    if (!client.session) {
        client_reply_error(&client, "ERR %s", err.message);
        client.finished = true;
    }
    struct buffer in = {0};
    int64_t stranger_deadline_ns = clock_now_ns() + STRANGER_SECONDS * NS_PER_S;
    for (size_t needed_bytes = 1; !client.finished; flush(&client)) {
        if (!client.trusted && !readable_before(fd, stranger_deadline_ns)) {
            client_reply_error(&client, "NOAUTH No AUTH within %d s", STRANGER_SECONDS);
            break;
        }
        if (!receive(fd, &in))
            break;
        if (in.length >= needed_bytes)
            needed_bytes = run_requests(&client, &in);
    }
    flush(&client);
    take_leave(fd);
    store_session_close(client.session);
    buffer_release(&in);
    buffer_release(&client.out);
    buffer_release(&client.spare);
}
