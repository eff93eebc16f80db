/* One connection to a RESP server, with one request under way at a time. */
#pragma once

#include "kvserver/resp.h"

struct link_login {
    char *user;   /* NULL for the server's default user */
    char *secret; /* may be NULL */
    int64_t timeout_ns;
};

/* After a failure of the connection itself, the next request opens a new one: a late reply must
 * never be taken for the answer to a later request. */
struct link {
    const char *address;
    const struct link_login *login;
    int fd;
    int64_t deadline_ns;
    struct buffer out, in;
    size_t taken; /* of `in` */
};

/* Connects and authenticates. Close the link even after a failure. */
bool link_open(struct link *link, const char *address, const struct link_login *login,
               struct error *err);
/* Connects unless the link is connected. */
bool link_reconnect(struct link *link, struct error *err);
void link_close(struct link *link);

/* Sends a command and gives the first item of its reply, which may be an error. An item holds
 * until the next is read, and the words may be taken from one. */
bool link_call(struct link *link, const struct slice *words, size_t count, struct resp_item *reply,
               struct error *err);
/* Sends the last command again, behind the one-word command `prelude` unless that is NULL. */
bool link_call_again(struct link *link, const char *prelude, struct resp_item *reply,
                     struct error *err);
/* The next element of an array. */
bool link_read(struct link *link, struct resp_item *item, struct error *err);
/* The same, for an element that must have that type. */
bool link_expect(struct link *link, enum resp_type type, struct resp_item *item, struct error *err);

/* Always false. Passes on the server's error, or gives up on a reply that makes no sense. */
bool link_reject(struct link *link, const struct resp_item *reply, struct error *err);
