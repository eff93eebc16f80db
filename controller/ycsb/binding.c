#include "controller/ycsb/binding.h"

#include <inttypes.h>

#include "common/clock.h"
#include "common/text.h"
#include "common/units.h"
#include "kvserver/fields.h"

#define OPTIONS_LIMIT_BYTES (1 << 20)
#define NO_TIMEOUT_MS INT32_MAX

static char *format_address(const struct server_login *login) {
    bool bare_ipv6 = strchr(login->host, ':') && *login->host != '[';
    bool named = login->user && *login->user;
    return xasprintf(bare_ipv6 ? "%s%s[%s]:%" PRIu64 : "%s%s%s:%" PRIu64, named ? login->user : "",
                     named ? "@" : "", login->host, login->port);
}

char *binding_describe(const struct client *client) {
    if (client->binding == BINDING_RESP)
        return format_address(&client->resp.login);
    if (client->binding == BINDING_REDIS)
        return format_address(&client->redis.login);
    return xstrdup(client->binding == BINDING_BASIC ? "basic" : client->rocksdb.dir);
}

static void warn_of_compaction(struct store *store) {
    double counters[STORE_COUNTERS];
    struct error unknown;
    if (store && store_read_counters(store, counters, &unknown) &&
        counters[STORE_PENDING_COMPACTION_BYTES] > 0)
        log_warning("the store has %s left to compact, and will do that during the run",
                    units_format(UNIT_BYTES, counters[STORE_PENDING_COMPACTION_BYTES]).text);
}

static struct store *open_rocksdb(const struct client *client,
                                  const struct workload_summary *workload, struct error *err) {
    AUTO_FREE char *options_text = NULL;
    if (client->rocksdb.options_path &&
        !(options_text = text_read_file(client->rocksdb.options_path, OPTIONS_LIMIT_BYTES, err)))
        return NULL;
    struct store_config config = {
        .dir = client->rocksdb.dir,
        .table = workload->table,
        .options_text = options_text,
        .options_name = client->rocksdb.options_path,
        .options = client->rocksdb.options,
        .caching_off = client->rocksdb.caching_off,
        .sync = client->rocksdb.sync,
        .must_exist = client->phase == DRIVER_RUN && workload->insert_share < 1,
        .unprobed = true,
    };
    struct store *store = store_open(&config, err);
    if (!store || client->phase == DRIVER_LOAD)
        return store;
    if (!client->rocksdb.settle) {
        warn_of_compaction(store);
    } else if (!store_settle(store, err)) {
        store_close(store);
        return NULL;
    }
    return store;
}

/* Other clients may be at work on a server, so it cannot be waited for. It is asked on a connection
 * with a short time-out, since another vendor's may never answer that question. */
static struct store *open_resp(const struct client *client, struct error *err) {
    AUTO_FREE char *address = binding_describe(client);
    if (client->phase == DRIVER_RUN) {
        struct store *asked = store_connect(address, client->resp.login.password, NS_PER_S, err);
        warn_of_compaction(asked);
        store_close(asked);
    }
    return store_connect(address, client->resp.login.password,
                         (int64_t)(client->resp.timeout_s * (double)NS_PER_S), err);
}

static struct store *open_redis(const struct client *client, struct error *err) {
    AUTO_FREE char *address = binding_describe(client);
    const char *password = client->redis.login.password;
    int64_t timeout_ms =
        client->redis.timeout_ms ? (int64_t)client->redis.timeout_ms : NO_TIMEOUT_MS;
    return store_connect_redis(address, password && *password ? password : NULL,
                               timeout_ms * NS_PER_MS, client->redis.cluster, err);
}

struct store *binding_open(const struct client *client, const struct workload_summary *workload,
                           struct error *err) {
    if (client->binding == BINDING_REDIS)
        return open_redis(client, err);
    return client->binding == BINDING_RESP ? open_resp(client, err)
                                           : open_rocksdb(client, workload, err);
}
