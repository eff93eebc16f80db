#include "kvserver/remote/cluster.h"

#include <inttypes.h>
#include <stdlib.h>

#include "common/memory.h"
#include "kvserver/resp.h"

#define CRC16_POLYNOMIAL 0x1021

struct cluster *cluster_new(const char *address) {
    struct cluster *cluster = xcalloc(1, sizeof *cluster);
    pthread_mutex_init(&cluster->lock, NULL);
    cluster->addresses[0] = xstrdup(address);
    cluster->node_count = 1;
    return cluster;
}

void cluster_free(struct cluster *cluster) {
    for (unsigned i = 0; cluster && i < cluster->node_count; i++)
        free(cluster->addresses[i]);
    free(cluster);
}

/* The CRC-16/XMODEM of the key, or of the text in its first braces if there is any. */
unsigned cluster_slot_of(struct slice key) {
    const char *open = memchr(key.data, '{', key.length);
    const char *close = open ? memchr(open, '}', key.length - (size_t)(open - key.data)) : NULL;
    if (close && close > open + 1)
        key = (struct slice){open + 1, (size_t)(close - open - 1)};
    unsigned crc = 0;
    for (size_t i = 0; i < key.length; i++) {
        crc ^= (unsigned)(unsigned char)key.data[i] << 8;
        for (int bit = 0; bit < 8; bit++)
            crc = (crc << 1 ^ (crc >> 15 & 1) * CRC16_POLYNOMIAL) & 0xffff;
    }
    return crc % CLUSTER_SLOTS;
}

unsigned cluster_node_of(const struct cluster *cluster, struct slice key) {
    return cluster->node_count == 1 ? 0 : cluster->owners[cluster_slot_of(key)];
}

static char *format_address(const char *sender, struct slice host, int64_t port) {
    if (host.length == 0)
        return xasprintf("%.*s:%" PRId64, (int)(strrchr(sender, ':') - sender), sender, port);
    bool ipv6 = memchr(host.data, ':', host.length) != NULL;
    return xasprintf(ipv6 ? "[%.*s]:%" PRId64 : "%.*s:%" PRId64, (int)host.length, host.data, port);
}

bool cluster_find_node(struct cluster *cluster, unsigned sender, struct slice host, int64_t port,
                       unsigned *node) {
    AUTO_FREE char *address = format_address(cluster->addresses[sender], host, port);
    pthread_mutex_lock(&cluster->lock);
    unsigned index = 0;
    while (index < cluster->node_count && !string_equal(cluster->addresses[index], address))
        index++;
    if (index == cluster->node_count && index < CLUSTER_MAX_NODES) {
        cluster->addresses[index] = xstrdup(address);
        cluster->node_count++;
    }
    pthread_mutex_unlock(&cluster->lock);
    *node = index;
    return index < CLUSTER_MAX_NODES;
}

bool cluster_parse_redirect(struct slice error, struct redirect *redirect) {
    const char *end = error.data + error.length;
    const char *first_space = memchr(error.data, ' ', error.length);
    const char *last_space = memrchr(error.data, ' ', error.length);
    const char *colon = memrchr(error.data, ':', error.length);
    if (!first_space || last_space == first_space || !colon || colon < last_space)
        return false;
    struct slice kind = {error.data, (size_t)(first_space - error.data)};
    struct slice slot_text = {first_space + 1, (size_t)(last_space - first_space - 1)};
    struct slice port_text = {colon + 1, (size_t)(end - colon - 1)};
    int64_t slot;
    *redirect = (struct redirect){.for_good = slice_is_word(kind, "MOVED"),
                                  .host = {last_space + 1, (size_t)(colon - last_space - 1)}};
    if ((!redirect->for_good && !slice_is_word(kind, "ASK")) ||
        !resp_parse_number(slot_text, &slot) || slot < 0 || slot >= CLUSTER_SLOTS)
        return false;
    redirect->slot = (unsigned)slot;
    return resp_parse_number(port_text, &redirect->port);
}
