/* TCP addresses, written HOST:PORT or [IPv6]:PORT. */
#pragma once

#include <stdint.h>
#include <sys/socket.h>

#include "common/error.h"

#define NET_TEXT_SIZE 80

struct net_address {
    struct sockaddr_storage storage;
    socklen_t length;
};

bool net_resolve(const char *text, struct net_address *address, struct error *err);
bool net_is_loopback(const struct net_address *address);
unsigned net_port(const struct net_address *address);
void net_set_port(struct net_address *address, unsigned port);
void net_format(const struct net_address *address, char text[NET_TEXT_SIZE]);

/* A listening socket, or -1. Port 0 takes a free one, which is written back to `address`. */
int net_listen(struct net_address *address, struct error *err);
/* A blocking socket without Nagle's delay, or -1. Connecting, and each later read and write, gives
 * up after `timeout_ns`. */
int net_connect(const char *text, int64_t timeout_ns, struct error *err);

/* These move every byte over any stream socket, or are false with errno: ETIMEDOUT at the deadline
 * or the socket's own time limit, and ECONNRESET once the peer has closed. The parts are used up.
 */
#define NET_NO_DEADLINE INT64_MAX
bool net_send_parts(int fd, struct iovec *parts, size_t count, int64_t deadline_ns);
bool net_receive_all(int fd, void *bytes, size_t size, int64_t deadline_ns);
