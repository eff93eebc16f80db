#include "kvserver/server/commands.h"

#include <unistd.h>

#include "common/memory.h"
#include "common/version.h"
#include "kvserver/server/handshake.h"

/* False if it replied with the store's error. */
static bool store_worked(struct client *client, enum store_status status) {
    if (status == STORE_FAILED)
        client_reply_error(client, "ERR %s", store_session_error(client->session));
    return status != STORE_FAILED;
}

static void run_get(struct client *client, const struct slice *keys, size_t count) {
    for (size_t i = 0; i < count && !client->finished; i++) {
        struct slice value;
        enum store_status status = store_get(client->session, keys[i], &value);
        if (status == STORE_OK)
            resp_append_bulk(&client->out, value);
        else if (store_worked(client, status))
            client_reply_null(client);
        client_relieve(client);
    }
}

static void run_mget(struct client *client, const struct slice *keys, size_t count) {
    resp_append_header(&client->out, '*', count);
    run_get(client, keys, count);
}

static void run_set(struct client *client, const struct slice *pairs, size_t count) {
    if (count % 2) {
        client_reply_error(client, "ERR wrong number of arguments for 'mset' command");
        return;
    }
    for (size_t i = 0; i < count; i += 2)
        if (!store_worked(client, store_put(client->session, pairs[i], pairs[i + 1])))
            return;
    client_reply(client, "+OK\r\n");
}

/* Replies with the number of keys that exist. Without `look`, all are taken to. */
static void count_keys(struct client *client, const struct slice *keys, size_t count, bool look,
                       bool remove) {
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        struct slice value;
        enum store_status status = look ? store_get(client->session, keys[i], &value) : STORE_OK;
        if (status == STORE_OK && remove)
            status = store_delete(client->session, keys[i]);
        if (!store_worked(client, status))
            return;
        found += status == STORE_OK;
    }
    resp_append_header(&client->out, ':', found);
}

static void run_exists(struct client *client, const struct slice *keys, size_t count) {
    count_keys(client, keys, count, true, false);
}

static void run_del(struct client *client, const struct slice *keys, size_t count) {
    count_keys(client, keys, count, true, true);
}

static void run_unlink(struct client *client, const struct slice *keys, size_t count) {
    count_keys(client, keys, count, false, true);
}

struct range {
    struct buffer elements;
    size_t records;
    bool too_large;
};

static void add_to_range(void *context, struct slice key, struct slice value) {
    struct range *range = context;
    range->too_large |= range->elements.length + key.length + value.length > MAX_RANGE_BYTES;
    if (range->too_large)
        return;
    resp_append_bulk(&range->elements, key);
    resp_append_bulk(&range->elements, value);
    range->records++;
}

static void run_range(struct client *client, const struct slice *arguments, size_t count) {
    (void)count;
    int64_t limit;
    if (!resp_parse_number(arguments[1], &limit) || limit < 0 || limit > MAX_RANGE_RECORDS) {
        client_reply_error(client, "ERR the count must be from 0 to %d", MAX_RANGE_RECORDS);
        return;
    }
    struct range range = {.elements = client->spare};
    enum store_status status =
        store_scan(client->session, arguments[0], (size_t)limit, add_to_range, &range);
    if (range.too_large) {
        client_reply_error(client, "ERR the reply would be over %zu bytes; ask for fewer records",
                           MAX_RANGE_BYTES);
    } else if (store_worked(client, status)) {
        resp_append_header(&client->out, '*', 2 * range.records);
        buffer_append(&client->out, range.elements.data, range.elements.length);
    }
    client->spare = range.elements;
    client_empty_buffer(&client->spare);
}

static void run_settle(struct client *client, const struct slice *arguments, size_t count) {
    (void)arguments, (void)count;
    bool settled;
    struct error err;
    if (store_settle_step(client->service->store, &settled, &err))
        resp_append_header(&client->out, ':', settled);
    else
        client_reply_error(client, "ERR %s", err.message);
}

static void run_info(struct client *client, const struct slice *sections, size_t count) {
    (void)sections, (void)count;
    double counters[STORE_COUNTERS];
    struct error err;
    if (!store_read_counters(client->service->store, counters, &err)) {
        client_reply_error(client, "ERR %s", err.message);
        return;
    }
    CLEANUP(buffer_release) struct buffer text = {0};
    buffer_printf(&text,
                  "# Server\r\nmbwu_version:" MBWU_VERSION "\r\nrocksdb_version:%s\r\n"
                  "process_id:%d\r\nconnected_clients:%u\r\nloading:0\r\nrole:master\r\n"
                  "\r\n# Store\r" RESP_INFO_MARK "%d\r\n",
                  store_rocksdb_version(), (int)getpid(), client->service->connections,
                  RESP_INFO_FORMAT);
    for (enum store_counter counter = 0; counter < STORE_COUNTERS; counter++)
        buffer_printf(&text, "mbwu_%s:%.17g\r\n", store_counter_name(counter), counters[counter]);
    resp_append_bulk(&client->out, (struct slice){text.data, text.length});
}

static void run_ping(struct client *client, const struct slice *arguments, size_t count) {
    if (count)
        resp_append_bulk(&client->out, arguments[0]);
    else
        client_reply(client, "+PONG\r\n");
}

static void run_quit(struct client *client, const struct slice *arguments, size_t count) {
    (void)arguments, (void)count;
    client_reply(client, "+OK\r\n");
    client->finished = true;
}

static void run_select(struct client *client, const struct slice *arguments, size_t count) {
    (void)count;
    client_reply(client, slice_is_word(arguments[0], "0") ? "+OK\r\n"
                                                          : "-ERR DB index is out of range\r\n");
}

/* redis-benchmark asks for these two, to print them. The log is an append-only file of a kind. */
static void run_config(struct client *client, const struct slice *arguments, size_t count) {
    (void)count;
    if (!slice_is_word(arguments[0], "GET")) {
        client_reply_error(client, "ERR only CONFIG GET is supported");
    } else if (slice_is_word(arguments[1], "save")) {
        client_reply_map(client, 1);
        client_reply(client, "$4\r\nsave\r\n$0\r\n\r\n");
    } else if (slice_is_word(arguments[1], "appendonly")) {
        client_reply_map(client, 1);
        client_reply(client, "$10\r\nappendonly\r\n$3\r\nyes\r\n");
    } else {
        client_reply_map(client, 0);
    }
}

/* A web page can make a browser post to this port, and the lines of its body would be commands. */
static void run_http(struct client *client, const struct slice *arguments, size_t count) {
    (void)arguments, (void)count;
    client_reply_error(client, "ERR this port speaks RESP, not HTTP");
    client->finished = true;
}

#define ANY RESP_MAX_ARGUMENTS

static const struct command {
    const char *name;
    void (*run)(struct client *client, const struct slice *arguments, size_t count);
    size_t least, most; /* arguments */
    bool for_strangers;
} commands[] = {
    {"get", run_get, 1, 1, false},
    {"set", run_set, 2, 2, false},
    {"range", run_range, 2, 2, false},
    {"unlink", run_unlink, 1, ANY, false},
    {"del", run_del, 1, ANY, false},
    {"mget", run_mget, 1, ANY, false},
    {"mset", run_set, 2, ANY, false},
    {"exists", run_exists, 1, ANY, false},
    {"ping", run_ping, 0, 1, false},
    {"echo", run_ping, 1, 1, false},
    {"info", run_info, 0, ANY, false},
    {"settle", run_settle, 0, 0, false},
    {"select", run_select, 1, 1, false},
    {"config", run_config, 2, ANY, false},
    {"auth", handshake_auth, 1, 2, true},
    {"hello", handshake_hello, 0, ANY, true},
    {"client", handshake_client, 1, ANY, false},
    {"quit", run_quit, 0, ANY, true},
    {"post", run_http, 0, ANY, true},
    {"host:", run_http, 0, ANY, true},
};

void commands_run(struct client *client, const struct slice *words, size_t count) {
    const struct command *command = commands, *end = commands + COUNT_OF(commands);
    while (command < end && !slice_is_word(words[0], command->name))
        command++;
    if (!client->trusted && (command == end || !command->for_strangers))
        client_reply_error(client, "NOAUTH Authentication required.");
    else if (command == end)
        client_reply_error(client, "ERR unknown command '%.*s'",
                           words[0].length < 64 ? (int)words[0].length : 64, words[0].data);
    else if (count - 1 < command->least || count - 1 > command->most)
        client_reply_error(client, "ERR wrong number of arguments for '%s' command", command->name);
    else
        command->run(client, words + 1, count - 1);
}
