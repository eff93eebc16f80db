/* The layout of YCSB's Redis binding, so that either program can run on what the other loaded. A
 * record is a hash. Its key is also in one sorted set, scored by Java's hash code of the key, and a
 * scan follows that set. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/memory.h"
#include "kvserver/engine.h"
#include "kvserver/fields.h"
#include "kvserver/remote/router.h"

#define INDEX_KEY "_indices"

struct redis_store {
    struct store base;
    struct remote_target target;
};

struct redis_session {
    struct store_session base;
    struct router router;
    struct slice *words; /* of the command being made */
    size_t word_count, word_room;
    struct buffer field_name;
    struct buffer listed_text; /* the keys of the last listing, end to end */
    struct slice *listed;
};

static void redis_close(struct store *base) {
    remote_target_release(&((struct redis_store *)base)->target);
    free(base);
}

/* Nothing is known of such a server's background work. */
static bool redis_settle_step(struct store *base, bool *settled, struct error *err) {
    (void)base, (void)err;
    *settled = true;
    return true;
}

static void redis_session_close(struct store_session *base) {
    struct redis_session *session = (struct redis_session *)base;
    router_close(&session->router);
    buffer_release(&session->field_name);
    buffer_release(&session->listed_text);
    free(session->words);
    free(session->listed);
    free(session);
}

static struct store_session *redis_session_open(struct store *base, struct error *err) {
    struct redis_session *session = xcalloc(1, sizeof *session);
    if (router_open(&session->router, &((struct redis_store *)base)->target, err))
        return &session->base;
    redis_session_close(&session->base);
    return NULL;
}

static void add_word(struct redis_session *session, struct slice word) {
    if (session->word_count == session->word_room) {
        session->word_room = 2 * session->word_room + 8;
        session->words = xrealloc(session->words, session->word_room * sizeof *session->words);
    }
    session->words[session->word_count++] = word;
}

static void begin_command(struct redis_session *session, const char *name, struct slice key) {
    session->word_count = 0;
    add_word(session, slice_of(name));
    add_word(session, key);
}

/* Sends the command that was made. A missing value passes for a bulk string. */
static bool call(struct redis_session *session, enum resp_type type, struct resp_item *reply) {
    struct error *err = &session->base.failure;
    if (!router_call(&session->router, session->words, session->word_count, reply, err))
        return false;
    if (reply->type == type || (type == RESP_BULK && reply->type == RESP_NULL))
        return true;
    if (resp_error_is(reply, "ERR unknown command"))
        return error_set(err, "%s has no %s, as mbwu-kvserver has none; use the resp binding",
                         session->router.link.address, session->words[0].data);
    if (resp_error_is(reply, "WRONGTYPE"))
        return error_set(err,
                         "%s holds it in another layout, such as the resp binding's; run with the "
                         "binding that loaded it, or empty the server",
                         session->router.link.address);
    return link_reject(&session->router.link, reply, err);
}

static enum store_status status_of(bool worked, bool found) {
    if (!worked)
        return STORE_FAILED;
    return found ? STORE_OK : STORE_NOT_FOUND;
}

static enum store_status redis_get(struct store_session *base, struct slice key,
                                   struct slice *value) {
    struct redis_session *session = (struct redis_session *)base;
    struct resp_item reply = {0};
    begin_command(session, "GET", key);
    bool worked = call(session, RESP_BULK, &reply);
    *value = reply.text;
    return status_of(worked, reply.type == RESP_BULK);
}

static enum store_status redis_put(struct store_session *base, struct slice key,
                                   struct slice value) {
    struct redis_session *session = (struct redis_session *)base;
    struct resp_item reply;
    begin_command(session, "SET", key);
    add_word(session, value);
    return status_of(call(session, RESP_SIMPLE, &reply), true);
}

static enum store_status redis_remove(struct store_session *base, struct slice key) {
    struct redis_session *session = (struct redis_session *)base;
    struct resp_item reply;
    begin_command(session, "DEL", key);
    if (!call(session, RESP_INTEGER, &reply))
        return STORE_FAILED;
    begin_command(session, "ZREM", slice_of(INDEX_KEY));
    add_word(session, key);
    return status_of(call(session, RESP_INTEGER, &reply), true);
}

/* HGETALL answers with names and data in turn, and HMGET with the data alone, or null. */
static enum store_status redis_read_fields(struct store_session *base, struct slice key,
                                           const struct slice *names, size_t count,
                                           store_visitor *visit, void *context) {
    struct redis_session *session = (struct redis_session *)base;
    struct link *link = &session->router.link;
    struct resp_item reply, item;
    begin_command(session, count ? "HMGET" : "HGETALL", key);
    for (size_t i = 0; i < count; i++)
        add_word(session, names[i]);
    if (!call(session, RESP_ARRAY, &reply))
        return STORE_FAILED;
    size_t items = (size_t)reply.number;
    if (count ? items != count : items % 2 != 0)
        return status_of(link_reject(link, &reply, &base->failure), false);
    bool found = false;
    for (size_t i = 0; i < (count ? count : items / 2); i++) {
        if (!count) {
            if (!link_expect(link, RESP_BULK, &item, &base->failure))
                return STORE_FAILED;
            session->field_name.length = 0;
            buffer_append(&session->field_name, item.text.data, item.text.length);
        }
        if (!link_read(link, &item, &base->failure))
            return STORE_FAILED;
        if (item.type == RESP_NULL)
            continue;
        if (item.type != RESP_BULK)
            return status_of(link_reject(link, &reply, &base->failure), false);
        struct slice given = {buffer_text(&session->field_name), session->field_name.length};
        visit(context, count ? names[i] : given, item.text);
        found = true;
    }
    return status_of(true, found);
}

static void add_fields(struct redis_session *session, const struct store_field *fields,
                       size_t count) {
    for (size_t i = 0; i < count; i++) {
        add_word(session, fields[i].name);
        add_word(session, fields[i].data);
    }
}

/* Java's String.hashCode, for a key in ASCII. */
static int32_t score_of(struct slice key) {
    uint32_t hash = 0;
    for (size_t i = 0; i < key.length; i++)
        hash = hash * 31 + (unsigned char)key.data[i];
    return (int32_t)hash;
}

static struct slice format_number(char text[static RESP_HEADER_BYTES], int64_t number) {
    return (struct slice){text, (size_t)snprintf(text, RESP_HEADER_BYTES, "%" PRId64, number)};
}

static enum store_status redis_insert_fields(struct store_session *base, struct slice key,
                                             const struct store_field *fields, size_t count) {
    struct redis_session *session = (struct redis_session *)base;
    struct resp_item reply;
    char score[RESP_HEADER_BYTES];
    begin_command(session, "HMSET", key);
    add_fields(session, fields, count);
    if (!call(session, RESP_SIMPLE, &reply))
        return STORE_FAILED;
    begin_command(session, "ZADD", slice_of(INDEX_KEY));
    add_word(session, format_number(score, score_of(key)));
    add_word(session, key);
    return status_of(call(session, RESP_INTEGER, &reply), true);
}

/* YCSB sends HMSET. HSET is the same command to the server, and also counts the fields that were
 * new, which tells an update of a record that was never loaded. */
static enum store_status redis_update_fields(struct store_session *base, struct slice key,
                                             const struct store_field *fields, size_t count) {
    struct redis_session *session = (struct redis_session *)base;
    struct resp_item reply = {0};
    begin_command(session, "HSET", key);
    add_fields(session, fields, count);
    bool worked = call(session, RESP_INTEGER, &reply);
    return status_of(worked, reply.number == 0);
}

static bool read_listing(struct redis_session *session, size_t count) {
    session->listed_text.length = 0;
    session->listed = xrealloc(session->listed, (count + 1) * sizeof *session->listed);
    for (size_t i = 0; i < count; i++) {
        struct resp_item item;
        if (!link_expect(&session->router.link, RESP_BULK, &item, &session->base.failure))
            return false;
        buffer_append(&session->listed_text, item.text.data, item.text.length);
        session->listed[i].length = item.text.length;
    }
    const char *at = buffer_text(&session->listed_text);
    for (size_t i = 0; i < count; at += session->listed[i++].length)
        session->listed[i].data = at;
    return true;
}

/* Keys can share a score, and a short listing may end before it reaches `start`. So any key with
 * the score of `start` is taken to show that it is there. */
static enum store_status redis_list_keys(struct store_session *base, struct slice start,
                                         size_t limit, const struct slice **keys, size_t *count) {
    struct redis_session *session = (struct redis_session *)base;
    struct resp_item reply;
    char score[RESP_HEADER_BYTES], most[RESP_HEADER_BYTES];
    begin_command(session, "ZRANGEBYSCORE", slice_of(INDEX_KEY));
    add_word(session, format_number(score, score_of(start)));
    add_word(session, slice_of("+inf"));
    add_word(session, slice_of("LIMIT"));
    add_word(session, slice_of("0"));
    add_word(session, format_number(most, (int64_t)limit));
    if (!call(session, RESP_ARRAY, &reply))
        return STORE_FAILED;
    *count = (size_t)reply.number;
    if (*count > limit)
        return status_of(link_reject(&session->router.link, &reply, &base->failure), false);
    if (!read_listing(session, *count))
        return STORE_FAILED;
    *keys = session->listed;
    return status_of(true, *count && score_of(session->listed[0]) == score_of(start));
}

static const struct field_engine redis_fields = {
    .read = redis_read_fields,
    .insert = redis_insert_fields,
    .update = redis_update_fields,
    .list_keys = redis_list_keys,
};

static const struct store_engine redis_engine = {
    .name = "redis",
    .close = redis_close,
    .settle_step = redis_settle_step,
    .session_open = redis_session_open,
    .session_close = redis_session_close,
    .get = redis_get,
    .put = redis_put,
    .remove = redis_remove,
    .fields = &redis_fields,
};

struct store *store_connect_redis(const char *address, const char *secret, int64_t timeout_ns,
                                  bool cluster, struct error *err) {
    struct redis_store *store = xcalloc(1, sizeof *store);
    store->base.engine = &redis_engine;
    remote_target_init(&store->target, address, secret, timeout_ns);
    CLEANUP(router_close) struct router router;
    if (router_open(&router, &store->target, err) && (!cluster || router_learn_slots(&router, err)))
        return &store->base;
    redis_close(&store->base);
    return NULL;
}
