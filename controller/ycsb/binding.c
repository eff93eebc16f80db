#include "controller/ycsb/binding.h"

#include <inttypes.h>

#include "common/clock.h"
#include "common/text.h"
#include "common/units.h"

#define OPTIONS_LIMIT_BYTES (1 << 20)

char *binding_describe(const struct client *client) {
    if (client->binding != BINDING_RESP)
        return xstrdup(client->binding == BINDING_BASIC ? "basic" : client->rocksdb.dir);
    bool bare_ipv6 = strchr(client->resp.host, ':') && *client->resp.host != '[';
    return xasprintf(bare_ipv6 ? "[%s]:%" PRIu64 : "%s:%" PRIu64, client->resp.host,
                     client->resp.port);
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
        struct store *asked = store_connect(address, client->resp.password, NS_PER_S, err);
        warn_of_compaction(asked);
        store_close(asked);
    }
    return store_connect(address, client->resp.password,
                         (int64_t)(client->resp.timeout_s * (double)NS_PER_S), err);
}

struct store *binding_open(const struct client *client, const struct workload_summary *workload,
                           struct error *err) {
    return client->binding == BINDING_RESP ? open_resp(client, err)
                                           : open_rocksdb(client, workload, err);
}
