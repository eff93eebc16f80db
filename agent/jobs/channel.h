/* Messages between the agent and a job's process, each after its length in four bytes. */
#pragma once

#include "common/message.h"

#define CHANNEL_WORKER_FD 3

/* False if the peer is gone. */
bool channel_send(int fd, const ProtobufCMessage *message);

/* Appends what has arrived, without waiting. False once the peer has closed. */
bool channel_fill(int fd, struct buffer *inbox);
/* Takes the next whole message out of the inbox; NULL if there is none yet. */
void *channel_take(struct buffer *inbox, const ProtobufCMessageDescriptor *descriptor,
                   struct arena *arena);
