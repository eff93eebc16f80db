/* A store that keeps a record's fields apart, as YCSB's Redis binding does. Its records are read
 * and written through these functions and removed by store_delete, while store_get and store_put
 * reach plain values beside them. */
#pragma once

#include "kvserver/store.h"

struct store_field {
    struct slice name, data;
};

/* Each record is a hash, and the sorted set "_indices" lists their keys. `address` and `secret` are
 * as for store_connect. With `cluster`, the server must be a node of one; redirects are followed in
 * any case. */
struct store *store_connect_redis(const char *address, const char *secret, int64_t timeout_ns,
                                  bool cluster, struct error *err);

bool store_keeps_fields(const struct store *store);

/* Visits the named fields that the record has, each with its name and data; with no names, all. */
enum store_status store_read_fields(struct store_session *session, struct slice key,
                                    const struct slice *names, size_t count, store_visitor *visit,
                                    void *context);
/* Writes the fields, and lists the key for scans. */
enum store_status store_insert_fields(struct store_session *session, struct slice key,
                                      const struct store_field *fields, size_t count);
/* Writes the fields without reading the record. STORE_NOT_FOUND if one of them was not there. */
enum store_status store_update_fields(struct store_session *session, struct slice key,
                                      const struct store_field *fields, size_t count);
/* Gives up to `limit` keys from `start` on, in the order of the index. They hold until the
 * session's next listing. STORE_NOT_FOUND, with the keys that follow, if `start` is not in the
 * index. */
enum store_status store_list_keys(struct store_session *session, struct slice start, size_t limit,
                                  const struct slice **keys, size_t *count);
