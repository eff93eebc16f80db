/* Each session has the function's processes to itself, and starts the function afresh on each pass
 * of each lap of the data, as a real job would. */
#include "agent/jobs/function_store.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "agent/jobs/task_offload.h"
#include "common/clock.h"
#include "common/net.h"
#include "kvserver/engine.h"
#include "kvserver/server/server.h"
#include "offload/csd/transfer.h"
#include "offload/functions/call.h"
#include "offload/link/tuning.h"
#include "offload/tour/tour.h"

struct function_session {
    struct store_session base;
    LIST_ENTRY(function_session) link;
    struct function_store *store;
    struct pool pool;
    struct chain *chain;
    struct mbwu_output output;
    uint64_t lap;
    const struct tour_stop *begun; /* a stop of the pass that the function is in */
};

struct function_store {
    struct store base;
    struct function_order function;
    struct tour tour;
    int output_fd; /* for the write path */
    _Atomic uint64_t next, output_at;

    pthread_mutex_t lock; /* for all that follows */
    LIST_HEAD(, function_session) sessions;
    double counters[STORE_COUNTERS];
};

static void close_store(struct store *base) {
    struct function_store *store = (struct function_store *)base;
    tour_release(&store->tour);
    cleanup_close(&store->output_fd);
    arena_release(&store->function.arena);
    free(store);
}

static bool settle_step(struct store *store, bool *settled, struct error *err) {
    (void)store, (void)err;
    return *settled = true;
}

/* With caching on, read-ahead hides which reads reached the medium. */
static bool read_counters(struct store *base, double counters[STORE_COUNTERS], struct error *err) {
    (void)err;
    struct function_store *store = (struct function_store *)base;
    pthread_mutex_lock(&store->lock);
    for (int i = STORE_GETS; i <= STORE_SYNC_WAIT_S; i++)
        counters[i] = store->counters[i];
    counters[STORE_INPUT_BYTES] = store->counters[STORE_INPUT_BYTES];
    store_read_process_counters(counters);
    counters[STORE_PROCESS_CPU_S] += store->counters[STORE_PROCESS_CPU_S];
    for (struct function_session *each = LIST_FIRST(&store->sessions); each;
         each = LIST_NEXT(each, link)) {
        counters[STORE_PROCESS_CPU_S] += clock_seconds(chain_cpu_ns(each->chain));
        counters[STORE_PROCESS_CPU_WAIT_S] += chain_cpu_wait_s(each->chain);
    }
    pthread_mutex_unlock(&store->lock);
    if (!reader_is_direct(store->tour.readers[0]))
        counters[STORE_BLOCKS_PAGED] = NAN;
    return true;
}

static struct store_session *open_session(struct store *base, struct error *err) {
    struct function_store *store = (struct function_store *)base;
    struct function_session *session = xcalloc(1, sizeof *session);
    *session = (struct function_session){.store = store, .output = call_output()};
    if (!pool_open(&session->pool, 1, err) ||
        !(session->chain = chain_open(store->function.request->functions, &store->function.loader,
                                      &session->pool, err))) {
        pool_release(&session->pool);
        free(session);
        return NULL;
    }
    pthread_mutex_lock(&store->lock);
    LIST_INSERT_HEAD(&store->sessions, session, link);
    pthread_mutex_unlock(&store->lock);
    return &session->base;
}

static void close_session(struct store_session *base) {
    struct function_session *session = (struct function_session *)base;
    pthread_mutex_lock(&session->store->lock);
    LIST_REMOVE(session, link);
    session->store->counters[STORE_PROCESS_CPU_S] += clock_seconds(chain_cpu_ns(session->chain));
    pthread_mutex_unlock(&session->store->lock);
    chain_close(session->chain);
    pool_release(&session->pool);
    call_output_release(&session->output);
    free(session);
}

/* Outputs follow each other in a scratch file, which starts over at the input's size. */
static bool write_back(struct function_session *session, struct error *err) {
    struct function_store *store = session->store;
    size_t size = transfer_round_up(session->output.size);
    uint64_t at = (store->output_at += size) % transfer_round_up(store->tour.input_bytes[0]);
    AUTO_FREE uint8_t *blocks = reader_allocate(size);
    if (size)
        memcpy(memset(blocks, 0, size), session->output.data, session->output.size);
    session->output.size = 0;
    return pwrite(store->output_fd, blocks, size, (off_t)at) == (ssize_t)size ||
           error_system(err, "cannot write the function's output to the medium");
}

static bool run_page(struct function_session *session, struct error *err) {
    struct function_store *store = session->store;
    uint64_t turn = store->next++, lap = turn / store->tour.count;
    const struct tour_stop *stop = &store->tour.stops[turn % store->tour.count];
    struct mbwu_page page;
    int64_t start_ns = clock_now_ns();
    if (!tour_read(&store->tour, stop, session->pool.memory, &page, err))
        return false;
    int64_t read_ns = clock_now_ns();
    bool afresh = !session->begun || session->begun->pass != stop->pass || session->lap != lap;
    session->begun = stop;
    session->lap = lap;
    if ((afresh &&
         !tour_begin_pass(&store->tour, stop, session->chain, store->function.settings, err)) ||
        !chain_page(session->chain, CHAIN_PROCESS, &page, &session->output, &(struct place){0},
                    err))
        return false;
    int64_t computed_ns = clock_now_ns();
    if (chain_traits(session->chain).flags & MBWU_WRITE_PATH && !write_back(session, err))
        return false;
    int64_t end_ns = clock_now_ns();
    pthread_mutex_lock(&store->lock);
    store->counters[STORE_GETS]++;
    store->counters[STORE_BLOCKS_ASKED]++;
    store->counters[STORE_INPUT_BYTES] += (double)label_bytes(&stop->label);
    store->counters[STORE_BUSY_S] += clock_seconds(end_ns - start_ns);
    store->counters[STORE_READ_WAIT_S] += clock_seconds(read_ns - start_ns);
    store->counters[STORE_SYNC_WAIT_S] += clock_seconds(end_ns - computed_ns);
    pthread_mutex_unlock(&store->lock);
    return true;
}

static enum store_status get(struct store_session *base, struct slice key, struct slice *value) {
    (void)key;
    struct function_session *session = (struct function_session *)base;
    if (!run_page(session, &base->failure))
        return STORE_FAILED;
    *value = (struct slice){(const char *)mbwu_reserve(&session->output, 0) - session->output.size,
                            session->output.size};
    return STORE_OK;
}

static enum store_status refuse_delete(struct store_session *session, struct slice key) {
    (void)key;
    return error_set(&session->failure, "a function's data can only be read"), STORE_FAILED;
}

static enum store_status refuse_put(struct store_session *session, struct slice key,
                                    struct slice value) {
    (void)value;
    return refuse_delete(session, key);
}

static enum store_status refuse_scan(struct store_session *session, struct slice start,
                                     size_t limit, store_visitor *visit, void *context) {
    (void)limit, (void)visit, (void)context;
    return refuse_delete(session, start);
}

static const struct store_engine function_engine = {
    .name = "function",
    .close = close_store,
    .settle_step = settle_step,
    .read_counters = read_counters,
    .session_open = open_session,
    .session_close = close_session,
    .get = get,
    .put = refuse_put,
    .remove = refuse_delete,
    .scan = refuse_scan,
};

bool function_store_load(struct worker *worker, const Api__Order *order, struct error *err) {
    struct function_order function = {0};
    Offload__Tuning tuning;
    const char *folder = worker_store_dir(worker, order, err);
    worker_progress(worker, "making the function's data", NAN, NAN);
    bool ok = folder && function_order_read(&function, order, order->job->store->function, err) &&
              tuning_settle(function.request->tuning, &tuning, err) &&
              function_order_generate(&function, folder, err) &&
              tour_make(folder, function.request->functions, function.settings, &function.loader,
                        tuning.page_bytes, err);
    arena_release(&function.arena);
    return ok;
}

struct store *function_store_open(struct worker *worker, const Api__Order *order,
                                  struct error *err) {
    struct function_store *store = xcalloc(1, sizeof *store);
    *store = (struct function_store){
        .base.engine = &function_engine, .output_fd = -1, .lock = PTHREAD_MUTEX_INITIALIZER};
    const char *folder = worker_store_dir(worker, order, err);
    if (folder && function_order_read(&store->function, order, order->job->store->function, err) &&
        tour_open(&store->tour, folder, order->job->store->caching_off, err) &&
        (store->output_fd = transfer_scratch_file(folder, err)) >= 0)
        return &store->base;
    close_store(&store->base);
    return NULL;
}

bool function_store_serve(struct worker *worker, const Api__Order *order, struct error *err) {
    struct service service = {.secret_length = strlen(order->job->secret),
                              .max_connections = MAX_CONNECTIONS};
    struct net_address address;
    char text[NET_TEXT_SIZE];
    if (service.secret_length == 0 || service.secret_length > MAX_SECRET_BYTES)
        return error_input(err, "a server needs a secret of 1 to %d bytes", MAX_SECRET_BYTES);
    memcpy(service.secret, order->job->secret, service.secret_length);
    server_catch_signals();
    AUTO_CLOSE int listener =
        net_resolve(order->listen, &address, err) ? net_listen(&address, err) : -1;
    if (listener < 0 || !(service.store = function_store_open(worker, order, err)))
        return false;
    net_format(&address, text);
    worker_progress(worker, "serving", NAN, NAN);
    worker_say(worker, API__EVENT__KIND__READY, text);
    bool ok = server_run(&service, listener, err);
    store_close(service.store);
    return ok;
}
