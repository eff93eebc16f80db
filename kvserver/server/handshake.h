/* The commands with which a client sets up its connection: AUTH, HELLO and CLIENT. Each takes the
 * command's arguments, and adds exactly one reply. */
#pragma once

#include "kvserver/server/client.h"

void handshake_auth(struct client *client, const struct slice *arguments, size_t count);
void handshake_hello(struct client *client, const struct slice *arguments, size_t count);
void handshake_client(struct client *client, const struct slice *arguments, size_t count);
