/* The commands that the server knows. */
#pragma once

#include "kvserver/server/client.h"

/* `words` is the command's name and its arguments. Adds exactly one reply, or finishes the client.
 */
void commands_run(struct client *client, const struct slice *words, size_t count);
