#include "kvserver/fields.h"

#include "kvserver/engine.h"

bool store_keeps_fields(const struct store *store) {
    return store->engine->fields != NULL;
}

enum store_status store_read_fields(struct store_session *session, struct slice key,
                                    const struct slice *names, size_t count, store_visitor *visit,
                                    void *context) {
    return session->engine->fields->read(session, key, names, count, visit, context);
}

enum store_status store_insert_fields(struct store_session *session, struct slice key,
                                      const struct store_field *fields, size_t count) {
    return session->engine->fields->insert(session, key, fields, count);
}

enum store_status store_update_fields(struct store_session *session, struct slice key,
                                      const struct store_field *fields, size_t count) {
    return session->engine->fields->update(session, key, fields, count);
}

enum store_status store_list_keys(struct store_session *session, struct slice start, size_t limit,
                                  const struct slice **keys, size_t *count) {
    return session->engine->fields->list_keys(session, start, limit, keys, count);
}
