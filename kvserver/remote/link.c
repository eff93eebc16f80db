/* An ordinary call costs one send and one receive: the socket's own time-out guards the first try
 * at each. Only a transfer that takes more tries polls, against the deadline of the whole call. */
#include "kvserver/remote/link.h"

#include <errno.h>
#include <poll.h>

#include "common/clock.h"
#include "common/interrupt.h"
#include "common/memory.h"
#include "common/net.h"

#define RECEIVE_BYTES ((size_t)16 << 10)
#define MAX_ITEM_BYTES ((size_t)513 << 20) /* Redis' longest string, and its framing */

static bool hang_up(struct link *link) {
    cleanup_close(&link->fd);
    return false;
}

static bool timed_out(const struct link *link, struct error *err) {
    return error_set(err, "%s timed out: no reply within %g s", link->address,
                     clock_seconds(link->login->timeout_ns));
}

static bool await(const struct link *link, short events, struct error *err) {
    struct pollfd watched = {.fd = link->fd, .events = events};
    for (;;) {
        int64_t left_ns = link->deadline_ns - clock_read_ns(CLOCK_MONOTONIC_COARSE);
        if (left_ns <= 0)
            return timed_out(link, err);
        struct timespec left = clock_timespec(left_ns);
        int ready = ppoll(&watched, 1, &left, NULL);
        if (ready >= 0)
            return ready || timed_out(link, err);
        if (!interrupt_check(err))
            return false;
    }
}

static bool lost(const struct link *link, struct error *err) {
    return error_system(err, "lost the connection to %s", link->address);
}

static bool send_request(struct link *link, const struct buffer *request, struct error *err) {
    for (size_t sent = 0;;) {
        ssize_t moved = send(link->fd, request->data + sent, request->length - sent,
                             MSG_NOSIGNAL | MSG_DONTWAIT);
        if (moved < 0 && errno != EAGAIN)
            return lost(link, err);
        if (moved > 0 && (sent += (size_t)moved) == request->length)
            return true;
        if (!await(link, POLLOUT, err))
            return false;
    }
}

static bool receive(struct link *link, size_t missing_bytes, struct error *err) {
    bool first = link->in.length == 0;
    buffer_consume(&link->in, link->taken);
    link->taken = 0;
    size_t room = missing_bytes > RECEIVE_BYTES ? missing_bytes : RECEIVE_BYTES;
    char *end = buffer_reserve(&link->in, room);
    for (;; first = false) {
        ssize_t moved = recv(link->fd, end, room, first ? 0 : MSG_DONTWAIT);
        if (moved > 0) {
            buffer_commit(&link->in, (size_t)moved);
            return true;
        }
        if (moved == 0)
            return error_set(err, "%s closed the connection", link->address);
        if (errno != EAGAIN && errno != EINTR)
            return lost(link, err);
        if ((errno == EINTR && !interrupt_check(err)) || !await(link, POLLIN, err))
            return false;
    }
}

bool link_read(struct link *link, struct resp_item *item, struct error *err) {
    for (;;) {
        struct slice input = {buffer_text(&link->in) + link->taken, link->in.length - link->taken};
        struct resp_result result = resp_parse_item(input, MAX_ITEM_BYTES, item);
        if (result.status == RESP_DONE) {
            link->taken += result.length;
            return true;
        }
        if (result.status == RESP_BAD) {
            error_set(err, "%s sent a bad reply: %s", link->address, result.problem);
            return hang_up(link);
        }
        if (!receive(link, result.length - input.length, err))
            return hang_up(link);
    }
}

static void encode(struct buffer *out, const struct slice *words, size_t count) {
    out->length = 0;
    resp_append_header(out, '*', count);
    for (size_t i = 0; i < count; i++)
        resp_append_bulk(out, words[i]);
}

static bool exchange(struct link *link, const struct buffer *request, struct resp_item *reply,
                     struct error *err) {
    link->in.length = link->taken = 0;
    link->deadline_ns = clock_read_ns(CLOCK_MONOTONIC_COARSE) + link->login->timeout_ns;
    return send_request(link, request, err) ? link_read(link, reply, err) : hang_up(link);
}

static bool authenticate(struct link *link, struct error *err) {
    const struct link_login *login = link->login;
    struct slice secret = slice_of(login->secret ? login->secret : "");
    struct slice words[] = {slice_of("AUTH"), login->user ? slice_of(login->user) : secret, secret};
    struct resp_item reply;
    encode(&link->out, words, login->user ? 3 : 2);
    if (!exchange(link, &link->out, &reply, err))
        return false;
    if (reply.type == RESP_SIMPLE)
        return true;
    /* A server that does not know AUTH quotes the command's arguments in its error. */
    if (secret.length && memmem(reply.text.data, reply.text.length, secret.data, secret.length))
        reply.text = slice_of("it does not accept the secret");
    link_reject(link, &reply, err);
    return hang_up(link);
}

bool link_open(struct link *link, const char *address, const struct link_login *login,
               struct error *err) {
    *link = (struct link){
        .address = address, .login = login, .fd = net_connect(address, login->timeout_ns, err)};
    return link->fd >= 0 && ((!login->user && !login->secret) || authenticate(link, err));
}

void link_close(struct link *link) {
    hang_up(link);
    buffer_release(&link->in);
    buffer_release(&link->out);
}

bool link_reconnect(struct link *link, struct error *err) {
    if (link->fd >= 0)
        return true;
    /* It has buffers of its own, since ours may hold the request or its words. */
    CLEANUP(link_close) struct link fresh;
    bool opened = link_open(&fresh, link->address, link->login, err);
    link->fd = fresh.fd;
    fresh.fd = -1;
    return opened;
}

bool link_call(struct link *link, const struct slice *words, size_t count, struct resp_item *reply,
               struct error *err) {
    encode(&link->out, words, count);
    return link_reconnect(link, err) && exchange(link, &link->out, reply, err);
}

bool link_call_again(struct link *link, const char *prelude, struct resp_item *reply,
                     struct error *err) {
    if (!link_reconnect(link, err))
        return false;
    if (prelude) {
        CLEANUP(buffer_release) struct buffer request = {0};
        encode(&request, (struct slice[]){slice_of(prelude)}, 1);
        if (!exchange(link, &request, reply, err))
            return false;
        if (reply->type != RESP_SIMPLE)
            return link_reject(link, reply, err);
    }
    return exchange(link, &link->out, reply, err);
}

/* Inside an array even an error leaves the rest of the reply unread, so the link is given up. */
bool link_expect(struct link *link, enum resp_type type, struct resp_item *item,
                 struct error *err) {
    return link_read(link, item, err) &&
           (item->type == type || link_reject(link, &(struct resp_item){.type = RESP_NULL}, err));
}

bool link_reject(struct link *link, const struct resp_item *reply, struct error *err) {
    if (reply->type == RESP_ERROR)
        return error_set(err, "%s answered: %.*s", link->address, (int)reply->text.length,
                         reply->text.data);
    error_set(err, "%s sent a reply of the wrong type", link->address);
    return hang_up(link);
}
