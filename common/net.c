#include "common/net.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/memory.h"

static bool look_up(const char *text, struct addrinfo **found, struct error *err) {
    const char *colon = strrchr(text, ':');
    const char *port = colon ? colon + 1 : "";
    if (colon == text || !*port || port[strspn(port, "0123456789")] ||
        strtoul(port, NULL, 10) > UINT16_MAX)
        return error_input(err, "'%s' is not HOST:PORT, such as 127.0.0.1:7420", text);
    size_t length = (size_t)(colon - text);
    bool bracketed = text[0] == '[' && colon[-1] == ']';
    AUTO_FREE char *host = bracketed ? xstrndup(text + 1, length - 2) : xstrndup(text, length);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int code = getaddrinfo(host, port, &hints, found);
    return code == 0 || error_input(err, "cannot resolve %s: %s", host, gai_strerror(code));
}

bool net_resolve(const char *text, struct net_address *address, struct error *err) {
    struct addrinfo *found = NULL;
    if (!look_up(text, &found, err))
        return false;
    *address = (struct net_address){.length = found->ai_addrlen};
    memcpy(&address->storage, found->ai_addr, found->ai_addrlen);
    freeaddrinfo(found);
    return true;
}

bool net_is_loopback(const struct net_address *address) {
    if (address->storage.ss_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)&address->storage)->sin6_addr);
    const struct sockaddr_in *v4 = (const struct sockaddr_in *)&address->storage;
    return ntohl(v4->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

/* Both families keep the port in the same place. */
unsigned net_port(const struct net_address *address) {
    return ntohs(((const struct sockaddr_in *)&address->storage)->sin_port);
}

void net_set_port(struct net_address *address, unsigned port) {
    ((struct sockaddr_in *)&address->storage)->sin_port = htons((uint16_t)port);
}

void net_format(const struct net_address *address, char text[NET_TEXT_SIZE]) {
    char host[64] = "?";
    getnameinfo((const struct sockaddr *)&address->storage, address->length, host, sizeof host,
                NULL, 0, NI_NUMERICHOST);
    bool v6 = address->storage.ss_family == AF_INET6;
    snprintf(text, NET_TEXT_SIZE, v6 ? "[%s]:%u" : "%s:%u", host, net_port(address));
}

int net_listen(struct net_address *address, struct error *err) {
    char text[NET_TEXT_SIZE];
    net_format(address, text);
    struct sockaddr *name = (struct sockaddr *)&address->storage;
    int on = 1;
    int fd = socket(name->sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        bind(fd, name, address->length) != 0 || listen(fd, SOMAXCONN) != 0 ||
        getsockname(fd, name, &address->length) != 0) {
        error_system(err, "cannot listen on %s", text);
        cleanup_close(&fd);
    }
    return fd;
}

static int connect_to(const struct addrinfo *peer, int64_t timeout_ns) {
    struct timeval timeout = {timeout_ns / NS_PER_S, timeout_ns % NS_PER_S / NS_PER_US};
    int on = 1;
    int fd = socket(peer->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) != 0 ||
        setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) != 0 ||
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
        connect(fd, peer->ai_addr, peer->ai_addrlen) != 0)
        cleanup_close(&fd);
    if (fd < 0 && errno == EINPROGRESS)
        errno = ETIMEDOUT;
    return fd;
}

int net_connect(const char *text, int64_t timeout_ns, struct error *err) {
    struct addrinfo *found = NULL;
    if (!look_up(text, &found, err))
        return -1;
    int fd = -1;
    for (const struct addrinfo *peer = found; peer && fd < 0; peer = peer->ai_next)
        fd = connect_to(peer, timeout_ns);
    if (fd < 0)
        error_system(err, "cannot connect to %s", text);
    freeaddrinfo(found);
    return fd;
}

/* After a call that moved nothing: whether to make it again. */
static bool await_socket(int fd, short event, int64_t deadline_ns) {
    if (errno != EAGAIN)
        return errno == EINTR;
    int64_t left_ns = deadline_ns == NET_NO_DEADLINE ? 0 : deadline_ns - clock_now_ns();
    struct timespec left = clock_timespec(left_ns);
    if (left_ns > 0 && ppoll(&(struct pollfd){.fd = fd, .events = event}, 1, &left, NULL) != 0)
        return true;
    errno = ETIMEDOUT;
    return false;
}

bool net_send_parts(int fd, struct iovec *parts, size_t count, int64_t deadline_ns) {
    int flags = MSG_NOSIGNAL | (deadline_ns == NET_NO_DEADLINE ? 0 : MSG_DONTWAIT);
    for (size_t sent = 0;;) {
        for (; count && sent >= parts->iov_len; count--)
            sent -= parts++->iov_len;
        if (count == 0)
            return true;
        *parts = (struct iovec){(char *)parts->iov_base + sent, parts->iov_len - sent};
        ssize_t moved = sendmsg(fd, &(struct msghdr){.msg_iov = parts, .msg_iovlen = count}, flags);
        if (moved < 0 && !await_socket(fd, POLLOUT, deadline_ns))
            return false;
        sent = moved < 0 ? 0 : (size_t)moved;
    }
}

bool net_receive_all(int fd, void *bytes, size_t size, int64_t deadline_ns) {
    int flags = deadline_ns == NET_NO_DEADLINE ? 0 : MSG_DONTWAIT;
    for (size_t done = 0; done < size;) {
        ssize_t moved = recv(fd, (char *)bytes + done, size - done, flags);
        if (moved == 0)
            errno = ECONNRESET;
        if (moved <= 0 && !await_socket(fd, POLLIN, deadline_ns))
            return false;
        done += moved < 0 ? 0 : (size_t)moved;
    }
    return true;
}
