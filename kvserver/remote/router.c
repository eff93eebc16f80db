#include "kvserver/remote/router.h"

#include <stdlib.h>

#include "common/memory.h"

#define MAX_REDIRECTS 16

void remote_target_init(struct remote_target *target, const char *address, const char *secret,
                        int64_t timeout_ns) {
    const char *at = strrchr(address, '@');
    *target = (struct remote_target){
        .login = {.user = at ? xstrndup(address, (size_t)(at - address)) : NULL,
                  .secret = secret ? xstrdup(secret) : NULL,
                  .timeout_ns = timeout_ns},
        .cluster = cluster_new(at ? at + 1 : address)};
}

void remote_target_release(struct remote_target *target) {
    free(target->login.user);
    free(target->login.secret);
    cluster_free(target->cluster);
}

static void turn_to(struct router *router, unsigned node) {
    if (node == router->node)
        return;
    while (router->socket_count <= node || router->socket_count <= router->node)
        *ARRAY_PUSH(router->sockets, router->socket_count) = -1;
    router->sockets[router->node] = router->link.fd;
    router->link.fd = router->sockets[node];
    router->sockets[node] = -1;
    router->link.address = router->cluster->addresses[node];
    router->node = node;
}

/* A node that cannot be reached now may hold no slot any more. If it does, the first request for it
 * tries again, and reports the failure. */
bool router_open(struct router *router, const struct remote_target *target, struct error *err) {
    *router = (struct router){.cluster = target->cluster};
    if (!link_open(&router->link, target->cluster->addresses[0], &target->login, err))
        return false;
    for (unsigned node = 1; node < target->cluster->node_count; node++) {
        struct error ignored;
        turn_to(router, node);
        link_reconnect(&router->link, &ignored);
    }
    return true;
}

void router_close(struct router *router) {
    link_close(&router->link);
    for (size_t i = 0; i < router->socket_count; i++)
        cleanup_close(&router->sockets[i]);
    free(router->sockets);
}

static bool skip_items(struct link *link, int64_t count, struct error *err) {
    struct resp_item item;
    for (; count > 0; count--) {
        if (!link_read(link, &item, err))
            return false;
        if (item.type == RESP_ARRAY && item.number < INT32_MAX)
            count += item.number;
    }
    return true;
}

/* One entry of CLUSTER SLOTS: [first, last, [host, port, more...], replicas...]. */
static bool read_slot_range(struct link *link, struct cluster *cluster, unsigned sender,
                            struct error *err) {
    struct resp_item entry, first, last, primary, host, port;
    if (!link_expect(link, RESP_ARRAY, &entry, err) ||
        !link_expect(link, RESP_INTEGER, &first, err) ||
        !link_expect(link, RESP_INTEGER, &last, err) ||
        !link_expect(link, RESP_ARRAY, &primary, err) || !link_read(link, &host, err))
        return false;
    AUTO_FREE char *name = xstrndup(host.text.data, host.type == RESP_BULK ? host.text.length : 0);
    unsigned node;
    if (!link_expect(link, RESP_INTEGER, &port, err))
        return false;
    if (first.number < 0 || last.number >= CLUSTER_SLOTS ||
        !cluster_find_node(cluster, sender, slice_of(name), port.number, &node))
        return error_set(err, "%s sent a bad map of its cluster", link->address);
    for (int64_t slot = first.number; slot <= last.number; slot++)
        cluster->owners[slot] = (uint16_t)node;
    return skip_items(link, primary.number - 2 + entry.number - 3, err);
}

/* On a link of its own, since the router's holds the request that was redirected. */
bool router_learn_slots(struct router *router, struct error *err) {
    CLEANUP(link_close) struct link link;
    struct resp_item ranges;
    if (!link_open(&link, router->link.address, router->link.login, err) ||
        !link_call(&link, (struct slice[]){slice_of("CLUSTER"), slice_of("SLOTS")}, 2, &ranges,
                   err))
        return false;
    if (ranges.type != RESP_ARRAY)
        return link_reject(&link, &ranges, err);
    for (int64_t i = 0; i < ranges.number; i++)
        if (!read_slot_range(&link, router->cluster, router->node, err))
            return false;
    return true;
}

static bool follow(struct router *router, const struct redirect *redirect, struct resp_item *reply,
                   struct error *err) {
    struct cluster *cluster = router->cluster;
    unsigned known = cluster->node_count, node;
    if (!cluster_find_node(cluster, router->node, redirect->host, redirect->port, &node))
        return error_set(err, "the cluster of %s has over %d nodes", router->link.address,
                         CLUSTER_MAX_NODES);
    /* A new node has many slots. A user who may not ask for the map learns them one by one. */
    struct error ignored;
    if (redirect->for_good && node >= known)
        router_learn_slots(router, &ignored);
    if (redirect->for_good)
        cluster->owners[redirect->slot] = (uint16_t)node;
    turn_to(router, node);
    return link_call_again(&router->link, redirect->for_good ? NULL : "ASKING", reply, err);
}

bool router_call(struct router *router, const struct slice *words, size_t count,
                 struct resp_item *reply, struct error *err) {
    turn_to(router, cluster_node_of(router->cluster, words[1]));
    if (!link_call(&router->link, words, count, reply, err))
        return false;
    struct redirect redirect;
    for (unsigned hops = 0;
         reply->type == RESP_ERROR && cluster_parse_redirect(reply->text, &redirect); hops++) {
        if (hops == MAX_REDIRECTS)
            return error_set(err, "%s redirected one request %d times; check the cluster's state",
                             router->link.address, MAX_REDIRECTS);
        if (!follow(router, &redirect, reply, err))
            return false;
    }
    return true;
}
