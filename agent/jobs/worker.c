#include "agent/jobs/worker.h"

#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "agent/jobs/channel.h"
#include "agent/undo.h"
#include "common/clock.h"
#include "common/interrupt.h"
#include "kvserver/describe.h"
#include "kvserver/server/server.h"
#include "precondition/filesystem.h"

#define HEARTBEAT_NS (500 * NS_PER_MS)
/* A signal may go to any thread, so waits look at the interrupt flag this often. */
#define WAIT_SLICE_NS (100 * NS_PER_MS)

struct worker {
    pthread_mutex_t lock; /* of the channel's sending side, and of `progress` */
    Api__Event progress;
    struct buffer inbox;
    struct arena arena, command_arena;
};

void worker_send(struct worker *worker, Api__Event *event) {
    pthread_mutex_lock(&worker->lock);
    channel_send(CHANNEL_WORKER_FD, &event->base);
    pthread_mutex_unlock(&worker->lock);
}

void worker_say(struct worker *worker, Api__Event__Kind kind, const char *text) {
    Api__Event event = API__EVENT__INIT;
    event.kind = kind;
    event.text = message_text(text);
    worker_send(worker, &event);
}

void worker_result(struct worker *worker, const ProtobufCMessage *result) {
    CLEANUP(buffer_release) struct buffer packed = {0};
    message_pack(result, &packed);
    Api__Event event = API__EVENT__INIT;
    event.kind = API__EVENT__KIND__RESULT;
    event.result = (ProtobufCBinaryData){packed.length, (uint8_t *)packed.data};
    worker_send(worker, &event);
}

void worker_progress(struct worker *worker, const char *step, double fraction, double wops) {
    pthread_mutex_lock(&worker->lock);
    worker->progress.text = message_text(step);
    worker->progress.fraction = fraction;
    worker->progress.wops = wops;
    pthread_mutex_unlock(&worker->lock);
}

/* A thread of its own, so that a job that is busy for minutes is never taken for dead. */
static void *beat(void *context) {
    struct worker *worker = context;
    server_catch_signals(); /* so that a request to stop wakes a server in this process */
    for (;;) {
        clock_sleep(HEARTBEAT_NS);
        worker_send(worker, &worker->progress);
    }
    return NULL;
}

static void *receive(struct worker *worker, const ProtobufCMessageDescriptor *descriptor,
                     struct arena *arena, int64_t deadline_ns) {
    while (!interrupt_requested()) {
        if (!channel_fill(CHANNEL_WORKER_FD, &worker->inbox))
            raise(SIGTERM);
        void *message = channel_take(&worker->inbox, descriptor, arena);
        int64_t left_ns = deadline_ns - clock_now_ns();
        if (message || left_ns <= 0)
            return message;
        struct pollfd channel = {.fd = CHANNEL_WORKER_FD, .events = POLLIN};
        struct timespec slice = clock_timespec(left_ns < WAIT_SLICE_NS ? left_ns : WAIT_SLICE_NS);
        ppoll(&channel, 1, &slice, NULL);
    }
    return NULL;
}

const Api__Command *worker_wait(struct worker *worker, int64_t deadline_ns) {
    arena_release(&worker->command_arena);
    return receive(worker, &api__command__descriptor, &worker->command_arena, deadline_ns);
}

struct guard *worker_open_guard(const Api__Order *order, struct error *err) {
    /* The agent addresses a job to a device only if its configuration lets that be erased. */
    struct guard_request request = {.path = order->device_path,
                                    .erase_allowed = true,
                                    .serial = message_text_or_null(order->serial),
                                    .fingerprint = order->fingerprint,
                                    .foreign_confirmed = order->foreign_confirmed};
    if (!*order->device_path)
        return error_input(err, "this needs a device, and the medium is none"), NULL;
    return filesystem_unmount(order->folder, err) ? guard_open(&request, err) : NULL;
}

const char *worker_store_dir(struct worker *worker, const Api__Order *order, struct error *err) {
    struct stat status;
    if (stat(order->folder, &status) != 0)
        return error_system(err, "cannot find the medium at %s", order->folder), NULL;
    if (status.st_dev == order->folder_device)
        return arena_printf(&worker->arena, "%s/store", order->folder);
    error_set(err, "%s is on device %u:%u, not on the medium (%u:%u); it is not mounted",
              order->folder, major(status.st_dev), minor(status.st_dev),
              major(order->folder_device), minor(order->folder_device));
    return NULL;
}

/* The controller has checked the same options and workload, and has warned the user already. What
 * this machine's RocksDB makes of the options goes into the records when the store opens. */
static void ignore_warning(void *context, const char *message) {
    (void)context, (void)message;
}

static const struct warner silent = {.warn = ignore_warning};

struct store_config worker_store_config(const Api__Job *job) {
    const Api__Store *store = job->store;
    return (struct store_config){
        .engine = message_text_or_null(store->engine),
        .table = message_text_or_null(store->table),
        .options_text = message_text_or_null(store->options_text),
        .options = message_text_or_null(store->options),
        .caching_off = store->caching_off,
        .must_exist = job->kind != API__JOB__KIND__LOAD,
        .warner = silent,
        .engine_options = message_text_or_null(store->engine_options),
    };
}

static void announce_store(struct worker *worker, struct store *store) {
    json_auto_t *description = store_describe(store);
    AUTO_FREE char *text =
        description ? json_dumps(description, JSON_COMPACT | JSON_SORT_KEYS) : NULL;
    if (text)
        worker_say(worker, API__EVENT__KIND__OPENED, text);
}

struct store *worker_open_store(struct worker *worker, const Api__Order *order, struct error *err) {
    const Api__Job *job = order->job;
    if (*job->server)
        return store_connect(job->server, message_text_or_null(job->secret), job->timeout_ns, err);
    struct store_config config = worker_store_config(job);
    struct guard *guard = NULL;
    if (job->store->raw)
        config.device = guard = worker_open_guard(order, err);
    else
        config.dir = worker_store_dir(worker, order, err);
    worker_progress(worker, "opening the store", NAN, NAN);
    struct store *store = config.device || config.dir ? store_open(&config, err) : NULL;
    guard_close(guard);
    if (store)
        announce_store(worker, store);
    return store;
}

struct workload *worker_make_workload(const Api__Job *job, struct error *err) {
    struct properties *properties = properties_new();
    for (size_t i = 0; i < job->n_workload; i++)
        properties_set(properties, job->workload[i]->name, job->workload[i]->value, "the campaign");
    struct workload *workload = workload_new(properties, &silent, err);
    properties_free(properties);
    return workload;
}

static bool work(struct worker *worker, const Api__Order *order, struct error *err) {
    switch (order->job->kind) {
    case API__JOB__KIND__PREPARE:
        return work_prepare(worker, order, err);
    case API__JOB__KIND__LOAD:
        return work_load(worker, order, err);
    case API__JOB__KIND__SERVE:
        return work_serve(worker, order, err);
    case API__JOB__KIND__GENERATE:
        return work_generate(worker, order, err);
    case API__JOB__KIND__EXPORT:
        return work_export(worker, order, err);
    case API__JOB__KIND__ATTACH:
        return work_attach(worker, order, err);
    case API__JOB__KIND__TASK:
        return work_task(worker, order, err);
    case API__JOB__KIND__RELEASE:
        worker_progress(worker, "cleaning up", NAN, NAN);
        return undo_run(order->state_dir, message_text_or_null(order->owner), err);
    default:
        return error_input(err, "this agent does not know that kind of job; upgrade it");
    }
}

int worker_main(void) {
    static struct worker worker = {PTHREAD_MUTEX_INITIALIZER, .progress = API__EVENT__INIT};
    worker.progress.kind = API__EVENT__KIND__PROGRESS;
    worker_progress(&worker, "starting", NAN, NAN);
    interrupt_catch();
    const Api__Order *order = receive(&worker, &api__order__descriptor, &worker.arena, INT64_MAX);
    pthread_t heart;
    if (!order || !order->job || pthread_create(&heart, NULL, beat, &worker) != 0)
        return interrupt_requested() ? EXIT_DONE : EXIT_FAILED;
    struct error err;
    if (work(&worker, order, &err))
        return EXIT_DONE;
    Api__Event failure = API__EVENT__INIT;
    failure.kind = API__EVENT__KIND__FAILED;
    failure.text = err.message;
    failure.bad_input = err.status == EXIT_BAD_INPUT;
    worker_send(&worker, &failure);
    return EXIT_FAILED;
}
