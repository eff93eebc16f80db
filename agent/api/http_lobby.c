#include "agent/api/http_lobby.h"

#include <stdlib.h>

#include "common/clock.h"
#include "common/memory.h"

enum standing { STRANGER, MEMBER, EVICTED };

struct guest {
    struct guest *next;
    enum standing standing;
    int fd;
    int64_t deadline_ns;
    char peer[NET_TEXT_SIZE]; /* its address, with port 0 */
};

static void evict(struct guest *guest) {
    guest->standing = EVICTED;
    shutdown(guest->fd, SHUT_RDWR);
}

/* With no `peer`, among the strangers from any address. */
static void make_room(struct lobby *lobby, const char *peer, size_t limit) {
    struct guest *oldest = NULL;
    size_t count = 0;
    for (struct guest *guest = lobby->oldest; guest; guest = guest->next)
        if (guest->standing == STRANGER && (!peer || string_equal(guest->peer, peer)) && !count++)
            oldest = guest;
    if (oldest && count >= limit)
        evict(oldest);
}

struct guest *lobby_enter(struct lobby *lobby, int fd, int64_t now_ns) {
    struct guest *guest = xcalloc(1, sizeof *guest);
    *guest = (struct guest){.fd = fd, .deadline_ns = now_ns + LOBBY_PATIENCE_S * NS_PER_S};
    struct net_address peer = {.length = sizeof peer.storage};
    getpeername(fd, (struct sockaddr *)&peer.storage, &peer.length);
    net_set_port(&peer, 0);
    net_format(&peer, guest->peer);
    make_room(lobby, guest->peer, LOBBY_STRANGERS_PER_PEER);
    make_room(lobby, NULL, LOBBY_STRANGERS);
    struct guest **end = &lobby->oldest;
    while (*end)
        end = &(*end)->next;
    return *end = guest;
}

bool lobby_admit(struct lobby *lobby, struct guest *guest) {
    size_t members = 0;
    for (const struct guest *other = lobby->oldest; other; other = other->next)
        members += other->standing == MEMBER;
    if (guest->standing == STRANGER && members < LOBBY_MEMBERS)
        guest->standing = MEMBER;
    return guest->standing == MEMBER;
}

void lobby_evict_overdue(struct lobby *lobby, int64_t now_ns) {
    for (struct guest *guest = lobby->oldest; guest; guest = guest->next)
        if (guest->standing == STRANGER && now_ns > guest->deadline_ns)
            evict(guest);
}

void lobby_leave(struct lobby *lobby, struct guest *guest) {
    struct guest **link = &lobby->oldest;
    while (*link != guest)
        link = &(*link)->next;
    *link = guest->next;
    free(guest);
}
