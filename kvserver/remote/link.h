/* One connection to a RESP server, with one request under way at a time. */
#pragma once

#include "kvserver/resp.h"

struct link_target {
    char *address;
    char *secret; /* may be NULL */
    int64_t timeout_ns;
};

/* After a failure of the connection itself, the next request opens a new one: a late reply must
 * never be taken for the answer to a later request. */
struct link {
    const struct link_target *target;
    int fd;
    int64_t deadline_ns;
    struct buffer out, in;
    size_t taken; /* of `in` */
};

/* Connects and authenticates. Close the link even after a failure. */
bool link_open(struct link *link, const struct link_target *target, struct error *err);
void link_close(struct link *link);

/* Sends a command and gives the first item of its reply, which may be an error. An item holds
 * until the next is read, and the words may be taken from one. */
bool link_call(struct link *link, const struct slice *words, size_t count, struct resp_item *reply,
               struct error *err);
/* The next element of an array. */
bool link_read(struct link *link, struct resp_item *item, struct error *err);

/* Always false. Passes on the server's error, or gives up on a reply that makes no sense. */
bool link_reject(struct link *link, const struct resp_item *reply, struct error *err);
