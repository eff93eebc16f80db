/* Keeps connections that have not shown the token from crowding out those that have. A stranger
 * gets a fixed time however it trickles its bytes, and when strangers are too many the oldest makes
 * room, so a newcomer is always heard. To evict is to shut the socket down; its owner closes it. */
#pragma once

#include <stddef.h>

#include "common/net.h"

#define LOBBY_MEMBERS 32
#define LOBBY_STRANGERS 64
#define LOBBY_STRANGERS_PER_PEER 16
#define LOBBY_PATIENCE_S 10

/* A zeroed lobby is empty, and an empty one holds no memory. */
struct lobby {
    struct guest *oldest;
};

struct guest *lobby_enter(struct lobby *lobby, int fd, int64_t now_ns);
/* The guest has shown the token. False if there are too many such. */
bool lobby_admit(struct lobby *lobby, struct guest *guest);
void lobby_evict_overdue(struct lobby *lobby, int64_t now_ns);
/* Call it before the descriptor is closed. */
void lobby_leave(struct lobby *lobby, struct guest *guest);
