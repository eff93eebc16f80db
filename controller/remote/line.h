/* Requests to agents over HTTP.
 *
 * Inside a session a request is numbered, and is sent again until it is answered or the outage has
 * lasted too long. The agent answers a repeated number from memory, so a request takes effect once
 * however often it is sent. */
#pragma once

#include "common/message.h"

struct line;

/* `token` and `ca_file` may be NULL. `name` starts every error. */
struct line *line_new(const char *name, const char *url, const char *token, const char *ca_file);
void line_free(struct line *line);
/* From now on requests belong to a new session, and outlast an outage of up to `outage_ns`. */
void line_begin_session(struct line *line, int64_t outage_ns);
/* True once a request went unanswered for the whole of that time. */
bool line_lost(const struct line *line);

struct line_call {
    struct line *line;
    const char *route;
    const ProtobufCMessage *request;              /* NULL sends Empty */
    const ProtobufCMessageDescriptor *reply_kind; /* NULL ignores the reply */

    void *reply;                 /* in the arena */
    int64_t sent_ns, replied_ns; /* of the attempt that was answered */
    bool answered;
};

enum line_manner {
    LINE_GIVE_UP, /* at the first failure, or an interrupt */
    LINE_PERSIST, /* through both: for cleaning up */
};

/* Calls on different lines overlap; those on one line go in order. The error is the first. */
bool line_call_all(struct line_call *calls, size_t count, enum line_manner manner,
                   struct arena *arena, struct error *err);
