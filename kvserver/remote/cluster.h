/* Which node of a Redis cluster holds which key, as far as the redirects have told. All the
 * connections to one store share this map, and any thread may use it. A server that is no cluster
 * is a map of one node. */
#pragma once

#include <pthread.h>

#include "kvserver/store.h"

#define CLUSTER_SLOTS 16384
#define CLUSTER_MAX_NODES 1000

struct cluster {
    pthread_mutex_t lock;               /* for adding a node */
    char *addresses[CLUSTER_MAX_NODES]; /* HOST:PORT; the first is the one that the user named */
    _Atomic unsigned node_count;
    _Atomic uint16_t owners[CLUSTER_SLOTS]; /* an index into `addresses` for each slot */
};

struct cluster *cluster_new(const char *address);
void cluster_free(struct cluster *cluster);

unsigned cluster_slot_of(struct slice key);
unsigned cluster_node_of(const struct cluster *cluster, struct slice key);
/* The index of that node, which is added if it is new; false if there are too many. A cluster may
 * leave the host empty, which means the host of the node that said so, `sender`. */
bool cluster_find_node(struct cluster *cluster, unsigned sender, struct slice host, int64_t port,
                       unsigned *node);

struct redirect {
    bool for_good; /* MOVED. ASK is for one request, while its slot is on the move. */
    unsigned slot;
    struct slice host;
    int64_t port;
};

/* Reads an error reply such as "MOVED 3999 10.0.0.2:6381". False for any other error. */
bool cluster_parse_redirect(struct slice error, struct redirect *redirect);
