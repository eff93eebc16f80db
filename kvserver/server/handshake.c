#include "kvserver/server/handshake.h"

#include <inttypes.h>

#include "common/memory.h"
#include "common/version.h"

/* Its time depends on the length of what was offered, and on nothing of the secret. */
static bool is_secret(const struct service *service, struct slice offered) {
    volatile size_t difference = offered.length ^ service->secret_length;
    for (size_t i = 0; i < offered.length && i < MAX_SECRET_BYTES; i++)
        difference |= (unsigned char)(offered.data[i] ^ service->secret[i]);
    return difference == 0;
}

/* A wrong secret is answered here. A connection has one guess, and a second try ends it. */
static bool log_in(struct client *client, struct slice user, struct slice secret) {
    if (!client->guessed_wrong && is_secret(client->service, secret) &&
        slice_is_word(user, "default")) {
        client->trusted = true;
        return true;
    }
    client_reply_error(client, "WRONGPASS wrong secret");
    client->finished = client->guessed_wrong;
    client->guessed_wrong = true;
    client->trusted = false;
    return false;
}

void handshake_auth(struct client *client, const struct slice *arguments, size_t count) {
    if (client->service->secret_length == 0)
        client_reply_error(client, "ERR AUTH called, but this server has no secret");
    else if (log_in(client, count == 2 ? arguments[0] : slice_of("default"), arguments[count - 1]))
        client_reply(client, "+OK\r\n");
    else
        client->finished = true;
}

/* A bad name is answered here. */
static bool set_label(struct client *client, char label[static MAX_LABEL_BYTES + 1],
                      struct slice text) {
    bool printable = text.length <= MAX_LABEL_BYTES;
    for (size_t i = 0; printable && i < text.length; i++)
        printable = text.data[i] > ' ' && text.data[i] <= '~';
    if (!printable) {
        client_reply_error(client, "ERR a name is up to %d ASCII characters, without spaces",
                           MAX_LABEL_BYTES);
        return false;
    }
    memcpy(label, text.data, text.length);
    label[text.length] = '\0';
    return true;
}

static void reply_with_properties(struct client *client) {
    static const char *const texts[][2] = {{"server", "mbwu-kvserver"},
                                           {"version", MBWU_VERSION},
                                           {"mode", "standalone"},
                                           {"role", "master"}};
    struct buffer *out = &client->out;
    client_reply_map(client, COUNT_OF(texts) + 3);
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        resp_append_bulk(out, slice_of(texts[i][0]));
        resp_append_bulk(out, slice_of(texts[i][1]));
    }
    resp_append_bulk(out, slice_of("proto"));
    resp_append_header(out, ':', client->protocol);
    resp_append_bulk(out, slice_of("id"));
    resp_append_header(out, ':', client->id);
    resp_append_bulk(out, slice_of("modules"));
    resp_append_header(out, '*', 0);
}

/* HELLO [2|3 [AUTH USER SECRET] [SETNAME NAME]]. As in Redis, a server that has no secret accepts
 * any. A wrong one leaves the connection open, since ioredis takes a close for a network fault, and
 * would connect again and again without telling its user why. */
void handshake_hello(struct client *client, const struct slice *arguments, size_t count) {
    int64_t protocol = client->protocol;
    if (count && (!resp_parse_number(arguments[0], &protocol) || protocol < 2 || protocol > 3)) {
        client_reply_error(client, "NOPROTO unsupported protocol version");
        return;
    }
    const struct slice *login = NULL, *name = NULL;
    for (size_t i = 1; i < count;) {
        if (slice_is_word(arguments[i], "AUTH") && i + 2 < count) {
            login = &arguments[i + 1];
            i += 3;
        } else if (slice_is_word(arguments[i], "SETNAME") && i + 1 < count) {
            name = &arguments[i + 1];
            i += 2;
        } else {
            client_reply_error(client, "ERR HELLO takes AUTH USER SECRET and SETNAME NAME");
            return;
        }
    }
    if (login && client->service->secret_length && !log_in(client, login[0], login[1]))
        return;
    if (!client->trusted) {
        client_reply_error(client, "NOAUTH Authentication required: add AUTH default SECRET");
        return;
    }
    if (name && !set_label(client, client->name, *name))
        return;
    client->protocol = (unsigned)protocol;
    reply_with_properties(client);
}

/* The label that CLIENT SETNAME or CLIENT SETINFO sets, or NULL for any other subcommand. */
static char *label_to_set(struct client *client, const struct slice *arguments, size_t count) {
    if (count == 2 && slice_is_word(arguments[0], "SETNAME"))
        return client->name;
    if (count != 3 || !slice_is_word(arguments[0], "SETINFO"))
        return NULL;
    if (slice_is_word(arguments[1], "LIB-NAME"))
        return client->library;
    return slice_is_word(arguments[1], "LIB-VER") ? client->library_version : NULL;
}

/* Anything else, such as TRACKING, is refused: a client must not count on what will not happen. */
void handshake_client(struct client *client, const struct slice *arguments, size_t count) {
    char *label = label_to_set(client, arguments, count);
    if (label) {
        if (set_label(client, label, arguments[count - 1]))
            client_reply(client, "+OK\r\n");
    } else if (count == 1 && slice_is_word(arguments[0], "ID")) {
        resp_append_header(&client->out, ':', client->id);
    } else if (count == 1 && slice_is_word(arguments[0], "GETNAME")) {
        if (*client->name)
            resp_append_bulk(&client->out, slice_of(client->name));
        else
            client_reply_null(client);
    } else if (count == 1 && slice_is_word(arguments[0], "INFO")) {
        AUTO_FREE char *line = xasprintf(
            "id=%" PRIu64 " name=%s db=0 user=default resp=%u lib-name=%s lib-ver=%s\n", client->id,
            client->name, client->protocol, client->library, client->library_version);
        resp_append_bulk(&client->out, slice_of(line));
    } else {
        client_reply_error(client, "ERR unknown subcommand, or wrong arguments; CLIENT takes ID, "
                                   "INFO, GETNAME, SETNAME and SETINFO");
    }
}
