/* What a kind of store provides. store.h and describe.h state each function's contract. */
#pragma once

#include "kvserver/describe.h"
#include "kvserver/fields.h"
#include "kvserver/store.h"

/* An engine's own store and session structs begin with these. */
struct store {
    const struct store_engine *engine;
    struct loops *loops; /* if its sessions may be fibers, as they wait only through loop/io.h */
};

struct store_session {
    const struct store_engine *engine;
    struct error failure;
};

/* fields.h states each function's contract. */
struct field_engine {
    enum store_status (*read)(struct store_session *session, struct slice key,
                              const struct slice *names, size_t count, store_visitor *visit,
                              void *context);
    enum store_status (*insert)(struct store_session *session, struct slice key,
                                const struct store_field *fields, size_t count);
    enum store_status (*update)(struct store_session *session, struct slice key,
                                const struct store_field *fields, size_t count);
    enum store_status (*list_keys)(struct store_session *session, struct slice start, size_t limit,
                                   const struct slice **keys, size_t *count);
};

struct store_engine {
    const char *name;
    const char *marker; /* a file that every folder with such a store has */
    bool (*check)(const struct store_config *config, struct error *err);
    /* These two are NULL for an engine that needs a file system. */
    bool (*format)(const struct store_config *config, uint64_t range_bytes, struct error *err);
    uint64_t (*record_bytes)(const struct store_config *config, size_t key_bytes,
                             size_t value_bytes);
    struct store *(*open)(const struct store_config *config, struct error *err);
    void (*close)(struct store *store);
    bool (*settle_step)(struct store *store, bool *settled, struct error *err);
    void (*compact)(struct store *store);     /* may be NULL */
    json_t *(*describe)(struct store *store); /* may be NULL */
    /* Fills those that it knows; the rest are NAN already. May be NULL. */
    bool (*read_counters)(struct store *store, double counters[STORE_COUNTERS], struct error *err);

    struct store_session *(*session_open)(struct store *store, struct error *err);
    void (*session_close)(struct store_session *session);
    enum store_status (*get)(struct store_session *session, struct slice key, struct slice *value);
    enum store_status (*put)(struct store_session *session, struct slice key, struct slice value);
    enum store_status (*remove)(struct store_session *session, struct slice key);
    enum store_status (*scan)(struct store_session *session, struct slice start, size_t limit,
                              store_visitor *visit, void *context);
    /* In place of `scan`, for a store that keeps a record's fields apart; otherwise NULL. */
    const struct field_engine *fields;
};

extern const struct store_engine rocks_engine, hash_engine;

/* For an engine's read_counters: fills the two that are the whole process's. */
void store_read_process_counters(double counters[STORE_COUNTERS]);
