/* One connection's requests and replies. */
#pragma once

#include "kvserver/resp.h"

#define MAX_CONNECTIONS 2048
#define MAX_REQUEST_BYTES ((size_t)16 << 20)
#define MAX_RANGE_BYTES ((size_t)64 << 20)
#define MAX_RANGE_RECORDS 10000
#define MAX_SECRET_BYTES 512
#define MAX_LABEL_BYTES 255
/* What a client may take up before it has given the secret. */
#define STRANGER_REQUEST_BYTES 1024
#define STRANGER_SECONDS 10

/* What all connections share. */
struct service {
    struct store *store;
    char secret[MAX_SECRET_BYTES];
    size_t secret_length; /* 0 lets anyone in */
    unsigned max_connections;
    _Atomic unsigned connections;
};

struct client {
    const struct service *service;
    struct store_session *session;
    int fd;
    uint64_t id;
    unsigned protocol; /* 2, or 3 after HELLO 3 */
    /* What the client says of itself. */
    char name[MAX_LABEL_BYTES + 1];
    char library[MAX_LABEL_BYTES + 1];
    char library_version[MAX_LABEL_BYTES + 1];
    bool trusted;
    bool guessed_wrong;
    bool finished; /* no further request is served */
    struct buffer out;
    struct buffer spare; /* for a command to use, and leave empty */
};

/* Serves a blocking socket until it ends, on the calling thread or fiber. Does not close it. */
void client_serve(const struct service *service, int fd);

/* Sends the waiting replies if they have grown large, blocking until the client takes them. */
void client_relieve(struct client *client);
/* `text` is RESP already. */
void client_reply(struct client *client, const char *text);
/* The two kinds of reply that we spell differently in RESP3. A map's pairs follow it. */
void client_reply_null(struct client *client);
void client_reply_map(struct client *client, size_t pairs);
PRINTF_LIKE(2, 3) void client_reply_error(struct client *client, const char *format, ...);
/* Keeps its memory for the next request, unless it has grown large. */
void client_empty_buffer(struct buffer *buffer);
