/* Sends each command to the node that holds its key, and follows a cluster's redirects. A router
 * has one link, and swaps the link's socket for that of the node in question, so a reply stays
 * where link.h says that it is whichever node gave it. */
#pragma once

#include "kvserver/remote/cluster.h"
#include "kvserver/remote/link.h"

/* What all the connections to one store share. */
struct remote_target {
    struct link_login login;
    struct cluster *cluster;
};

/* `address` is as store_connect takes it. */
void remote_target_init(struct remote_target *target, const char *address, const char *secret,
                        int64_t timeout_ns);
void remote_target_release(struct remote_target *target);

struct router {
    struct link link;
    struct cluster *cluster;
    unsigned node; /* whose socket the link has */
    int *sockets;  /* of the other nodes, by index; -1 where there is none */
    size_t socket_count;
};

/* Connects to every node that is known so far. Close the router even after a failure. */
bool router_open(struct router *router, const struct remote_target *target, struct error *err);
void router_close(struct router *router);

/* As link_call. The second word is the key. Read the rest of an array from `router->link`. */
bool router_call(struct router *router, const struct slice *words, size_t count,
                 struct resp_item *reply, struct error *err);
/* Asks the present node which node holds each slot. */
bool router_learn_slots(struct router *router, struct error *err);
