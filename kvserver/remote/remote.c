/* A store behind any RESP server. Gets, puts and deletes use the commands of Redis; scans, settling
 * and the counters need ours. */
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/memory.h"
#include "kvserver/engine.h"
#include "kvserver/remote/router.h"

#define SCAN_PAGE_RECORDS 1000

struct remote_store {
    struct store base;
    struct remote_target target;
    pthread_mutex_t lock;
    struct link control; /* so that a reading never queues behind a session's request */
};

struct remote_session {
    struct store_session base;
    struct router router;
    struct buffer aside; /* a scan's last key, or the replies to deletes */
    bool lacks_unlink;
};

static void remote_close(struct store *base) {
    struct remote_store *store = (struct remote_store *)base;
    link_close(&store->control);
    remote_target_release(&store->target);
    free(store);
}

/* Gives the server's INFO for the caller to free, or NULL if it is another vendor's. */
static bool read_info(struct link *link, char **info, struct error *err) {
    struct resp_item reply;
    struct slice command = slice_of("INFO");
    if (!link_call(link, &command, 1, &reply, err))
        return false;
    if (resp_error_is(&reply, "NOAUTH") || resp_error_is(&reply, "ERR max number of clients") ||
        reply.type == RESP_ARRAY)
        return link_reject(link, &reply, err);
    AUTO_FREE char *text = xstrndup(reply.text.data, reply.text.length);
    const char *mark = strstr(text, RESP_INFO_MARK);
    if (mark && strtol(mark + strlen(RESP_INFO_MARK), NULL, 10) != RESP_INFO_FORMAT)
        return error_set(err, "%s is another version of mbwu-kvserver; install the same one",
                         link->address);
    *info = mark ? xstrdup(mark) : NULL;
    return true;
}

static bool remote_read_counters(struct store *base, double counters[STORE_COUNTERS],
                                 struct error *err) {
    struct remote_store *store = (struct remote_store *)base;
    AUTO_FREE char *info = NULL;
    pthread_mutex_lock(&store->lock);
    bool read = read_info(&store->control, &info, err);
    pthread_mutex_unlock(&store->lock);
    for (enum store_counter counter = 0; info && counter < STORE_COUNTERS; counter++) {
        AUTO_FREE char *label = xasprintf("\nmbwu_%s:", store_counter_name(counter));
        const char *found = strstr(info, label);
        counters[counter] = found ? strtod(found + strlen(label), NULL) : NAN;
    }
    return read;
}

static bool ask_to_settle(struct link *link, bool *settled, struct error *err) {
    AUTO_FREE char *info = NULL;
    if (!read_info(link, &info, err))
        return false;
    *settled = true; /* of another vendor's background work, nothing can be known */
    if (!info)
        return true;
    struct resp_item reply;
    struct slice command = slice_of("SETTLE");
    if (!link_call(link, &command, 1, &reply, err))
        return false;
    *settled = reply.number == 1;
    return reply.type == RESP_INTEGER || link_reject(link, &reply, err);
}

static bool remote_settle_step(struct store *base, bool *settled, struct error *err) {
    struct remote_store *store = (struct remote_store *)base;
    pthread_mutex_lock(&store->lock);
    bool asked = ask_to_settle(&store->control, settled, err);
    pthread_mutex_unlock(&store->lock);
    return asked;
}

static void remote_session_close(struct store_session *base) {
    struct remote_session *session = (struct remote_session *)base;
    router_close(&session->router);
    buffer_release(&session->aside);
    free(session);
}

static struct store_session *remote_session_open(struct store *base, struct error *err) {
    struct remote_session *session = xcalloc(1, sizeof *session);
    if (router_open(&session->router, &((struct remote_store *)base)->target, err))
        return &session->base;
    remote_session_close(&session->base);
    return NULL;
}

static bool call(struct remote_session *session, const struct slice *words, size_t count,
                 struct resp_item *reply) {
    return router_call(&session->router, words, count, reply, &session->base.failure);
}

static enum store_status expect(struct remote_session *session, const struct resp_item *reply,
                                enum resp_type type) {
    return reply->type == type || link_reject(&session->router.link, reply, &session->base.failure)
               ? STORE_OK
               : STORE_FAILED;
}

static enum store_status remote_get(struct store_session *base, struct slice key,
                                    struct slice *value) {
    struct remote_session *session = (struct remote_session *)base;
    struct resp_item reply;
    if (!call(session, (struct slice[]){slice_of("GET"), key}, 2, &reply))
        return STORE_FAILED;
    *value = reply.text;
    return reply.type == RESP_NULL ? STORE_NOT_FOUND : expect(session, &reply, RESP_BULK);
}

static enum store_status remote_put(struct store_session *base, struct slice key,
                                    struct slice value) {
    struct remote_session *session = (struct remote_session *)base;
    struct resp_item reply;
    if (!call(session, (struct slice[]){slice_of("SET"), key, value}, 3, &reply))
        return STORE_FAILED;
    return expect(session, &reply, RESP_SIMPLE);
}

static void swap_input(struct remote_session *session) {
    struct buffer input = session->router.link.in;
    session->router.link.in = session->aside;
    session->aside = input;
}

/* Our server's UNLINK is blind, as a delete in this process is; its DEL reads the key first. */
static enum store_status send_delete(struct remote_session *session, struct slice key) {
    for (;; session->lacks_unlink = true) {
        struct slice words[] = {slice_of(session->lacks_unlink ? "DEL" : "UNLINK"), key};
        struct resp_item reply;
        if (!call(session, words, 2, &reply))
            return STORE_FAILED;
        if (reply.type != RESP_ERROR || session->lacks_unlink)
            return expect(session, &reply, RESP_INTEGER);
    }
}

static enum store_status remote_remove(struct store_session *base, struct slice key) {
    struct remote_session *session = (struct remote_session *)base;
    swap_input(session); /* the last get's value outlives a delete */
    enum store_status status = send_delete(session, key);
    swap_input(session);
    return status;
}

static bool read_bulk(struct remote_session *session, struct slice *text) {
    struct resp_item item;
    if (!link_expect(&session->router.link, RESP_BULK, &item, &session->base.failure))
        return false;
    *text = item.text;
    return true;
}

/* Gives the number of records in the reply, which are yet to be read. */
static bool ask_for_range(struct remote_session *session, struct slice start, size_t limit,
                          size_t *records) {
    char number[RESP_HEADER_BYTES];
    snprintf(number, sizeof number, "%zu", limit);
    struct resp_item reply;
    if (!call(session, (struct slice[]){slice_of("RANGE"), start, slice_of(number)}, 3, &reply))
        return false;
    if (resp_error_is(&reply, "ERR unknown command"))
        return error_set(&session->base.failure,
                         "%s has no range scan (RANGE); use a workload without scans",
                         session->router.link.address);
    if (reply.type == RESP_ARRAY && (reply.number % 2 || (uint64_t)reply.number / 2 > limit))
        reply.type = RESP_NULL;
    *records = (size_t)reply.number / 2;
    return expect(session, &reply, RESP_ARRAY) == STORE_OK;
}

static enum store_status remote_scan(struct store_session *base, struct slice start, size_t limit,
                                     store_visitor *visit, void *context) {
    struct remote_session *session = (struct remote_session *)base;
    struct buffer *last_key = &session->aside;
    while (limit) {
        size_t wanted = limit < SCAN_PAGE_RECORDS ? limit : SCAN_PAGE_RECORDS, records;
        if (!ask_for_range(session, start, wanted, &records))
            return STORE_FAILED;
        for (size_t i = 0; i < records; i++) {
            struct slice key, value;
            if (!read_bulk(session, &key))
                return STORE_FAILED;
            last_key->length = 0;
            buffer_append(last_key, key.data, key.length);
            if (!read_bulk(session, &value))
                return STORE_FAILED;
            visit(context, (struct slice){last_key->data, last_key->length}, value);
        }
        limit = records < wanted ? 0 : limit - records;
        /* With the NUL that ends the buffer, this is the very next key. */
        start = (struct slice){last_key->data, last_key->length + 1};
    }
    return STORE_OK;
}

static const struct store_engine remote_engine = {
    .name = "remote",
    .close = remote_close,
    .settle_step = remote_settle_step,
    .read_counters = remote_read_counters,
    .session_open = remote_session_open,
    .session_close = remote_session_close,
    .get = remote_get,
    .put = remote_put,
    .remove = remote_remove,
    .scan = remote_scan,
};

struct store *store_connect(const char *address, const char *secret, int64_t timeout_ns,
                            struct error *err) {
    struct remote_store *store = xcalloc(1, sizeof *store);
    store->base.engine = &remote_engine;
    remote_target_init(&store->target, address, secret, timeout_ns);
    pthread_mutex_init(&store->lock, NULL);
    if (link_open(&store->control, store->target.cluster->addresses[0], &store->target.login, err))
        return &store->base;
    remote_close(&store->base);
    return NULL;
}
