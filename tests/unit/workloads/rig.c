#include "tests/unit/workloads/rig.h"

#include <stdlib.h>

#include "common/clock.h"
#include "common/memory.h"
#include "common/random.h"
#include "tests/unit/check.h"

struct watched_session {
    struct store_session base;
    struct rig *rig;
    struct store_session *real;
};

static struct store_session *open_session(struct store *store, struct error *err) {
    struct rig *rig = (struct rig *)store;
    if (rig->before && !rig->before('o', (struct slice){"", 0})) {
        error_fill(err, EXIT_FAILED, 0, "too many sessions");
        return NULL;
    }
    struct watched_session *session = xcalloc(1, sizeof *session);
    *session = (struct watched_session){.rig = rig, .real = store_session_open(rig->real, err)};
    return &session->base;
}

static void close_session(struct store_session *session) {
    store_session_close(((struct watched_session *)session)->real);
    free(session);
}

/* The real session, or NULL if the call is to fail. */
static struct store_session *pass(struct store_session *base, char call, struct slice key) {
    struct watched_session *session = (struct watched_session *)base;
    if (!session->rig->before || session->rig->before(call, key))
        return session->real;
    error_fill(&base->failure, EXIT_FAILED, 0, "No space left on device");
    return NULL;
}

static enum store_status get(struct store_session *session, struct slice key, struct slice *value) {
    struct store_session *real = pass(session, 'g', key);
    return real ? store_get(real, key, value) : STORE_FAILED;
}

static enum store_status put(struct store_session *session, struct slice key, struct slice value) {
    struct store_session *real = pass(session, 'p', key);
    return real ? store_put(real, key, value) : STORE_FAILED;
}

static enum store_status erase(struct store_session *session, struct slice key) {
    struct store_session *real = pass(session, 'd', key);
    return real ? store_delete(real, key) : STORE_FAILED;
}

static enum store_status scan(struct store_session *session, struct slice start, size_t limit,
                              store_visitor *visit, void *context) {
    struct store_session *real = pass(session, 's', start);
    return real ? store_scan(real, start, limit, visit, context) : STORE_FAILED;
}

int rig_setup(void **state) {
    static const struct store_engine engine = {.session_open = open_session,
                                               .session_close = close_session,
                                               .get = get,
                                               .put = put,
                                               .remove = erase,
                                               .scan = scan};
    if (scratch_setup(state) != 0)
        return -1;
    struct rig *rig = xcalloc(1, sizeof *rig);
    struct error err;
    rig->store.engine = &engine;
    rig->folder = *state;
    *state = rig;
    AUTO_FREE char *dir = xasprintf("%s/store", rig->folder);
    rig->real = store_open(&(struct store_config){.dir = dir}, &err);
    assert_ok(rig->real, err);
    return 0;
}

int rig_teardown(void **state) {
    AUTO_FREE struct rig *rig = *state;
    store_close(rig->real);
    return scratch_teardown(&(void *){rig->folder});
}

struct driver *rig_start(struct rig *rig, struct driver_config config) {
    struct error err;
    config.store = config.store ? config.store : &rig->store;
    config.threads = config.threads ? config.threads : 1;
    struct driver *driver = driver_new(&config, &err);
    assert_ok(driver, err);
    driver_start(driver, clock_now_ns());
    return driver;
}

void rig_await(struct driver *driver) {
    while (!driver_finished(driver))
        clock_sleep(NS_PER_MS);
}

const struct driver_tally *rig_drive(struct rig *rig, struct driver_config config) {
    struct error err;
    struct driver *driver = rig_start(rig, config);
    rig_await(driver);
    assert_ok(driver_stop(driver, &err), err);
    driver_collect(driver, &rig->tally);
    const char *fault = driver_first_fault(driver);
    string_copy(rig->fault, sizeof rig->fault, fault ? fault : "");
    rig->inserted = driver_inserted(driver);
    driver_free(driver);
    return &rig->tally;
}

void rig_load(struct rig *rig, const struct workload *workload) {
    rig_drive(rig, (struct driver_config){.workload = workload, .phase = DRIVER_LOAD});
    assert_int_equal(rig->tally.operations, workload_summarize(workload).records);
}

static void add_record(void *context, struct slice key, struct slice value) {
    struct rig_contents *contents = context;
    contents->records++;
    for (size_t i = 0; i < key.length + value.length; i++) {
        unsigned char byte = i < key.length ? key.data[i] : value.data[i - key.length];
        contents->digest = random_derive(contents->digest, byte);
    }
}

struct rig_contents rig_read_contents(struct rig *rig) {
    struct rig_contents contents = {0};
    struct error err;
    struct store_session *session = store_session_open(rig->real, &err);
    assert_ok(session, err);
    assert_int_equal(store_scan(session, (struct slice){"", 0}, 1000000, add_record, &contents),
                     STORE_OK);
    store_session_close(session);
    return contents;
}
