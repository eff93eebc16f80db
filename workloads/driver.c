#include "workloads/driver.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "common/clock.h"
#include "workloads/worker.h"

struct driver {
    struct worker **workers;
    unsigned started; /* workers whose thread was made */
    bool joined;
    struct crew crew;
};

static bool start_threads(struct driver *driver, struct error *err) {
    struct crew *crew = &driver->crew;
    for (; driver->started < crew->config.threads; driver->started++) {
        struct worker *worker = worker_new(crew, driver->started);
        int failure = !worker ? errno : pthread_create(&worker->thread, NULL, worker_run, worker);
        if (failure) {
            worker_free(worker);
            errno = failure;
            return error_system(err, "cannot start load thread %u of %u", driver->started + 1,
                                crew->config.threads);
        }
        driver->workers[driver->started] = worker;
    }
    for (unsigned ready = 0; ready < driver->started;)
        ready += sem_wait(&crew->ready) == 0;
    return !atomic_load(&crew->first_failure) || driver_stop(driver, err);
}

static bool check_config(const struct driver_config *config, struct error *err) {
    if (config->threads == 0)
        return error_input(err, "a load needs at least one thread");
    if (!isfinite(config->rate) || config->rate < 0)
        return error_input(err, "the rate must be a number of operations a second, or 0");
    if (config->inserted > INT64_MAX)
        return error_input(err, "the number of records inserted so far is out of range");
    if (config->phase == DRIVER_LOAD && driver_planned_operations(config) == 0)
        return error_input(err, "this client has no record to load; lower clientcount");
    return true;
}

/* Where the records of a client begin, among those that a load writes. */
static uint64_t share_start(const struct workload *workload, uint64_t client) {
    return (uint64_t)((unsigned __int128)workload->load_count * client /
                      workload->settings.client_count);
}

uint64_t driver_planned_operations(const struct driver_config *config) {
    const struct workload *workload = config->workload;
    uint64_t client = workload->settings.client_index;
    if (config->phase != DRIVER_LOAD)
        return config->operations;
    return config->load_share ? share_start(workload, client + 1) - share_start(workload, client)
                              : workload->load_count;
}

struct driver *driver_new(const struct driver_config *config, struct error *err) {
    if (!check_config(config, err))
        return NULL;
    const struct workload *workload = config->workload;
    struct driver *driver = xcalloc(1, sizeof *driver);
    struct crew *crew = &driver->crew;
    driver->workers = xcalloc(config->threads, sizeof *driver->workers);
    crew->config = *config;
    crew->operations = driver_planned_operations(config);
    crew->phase_seed = random_derive(config->seed, config->phase);
    crew->client_seed = random_derive(crew->phase_seed, workload->settings.client_index);
    uint64_t own_start = share_start(workload, workload->settings.client_index);
    crew->first_loaded = workload->settings.insert_start + (config->load_share ? own_start : 0);
    atomic_init(&crew->sequence, own_start);
    sem_init(&crew->ready, 0, 0);
    insert_window_init(&crew->inserts, workload->settings.record_count + config->inserted,
                       config->threads);
    if (start_threads(driver, err))
        return driver;
    driver_free(driver);
    return NULL;
}

void driver_start(struct driver *driver, int64_t start_ns) {
    /* A schedule that began in the past would open with a burst. */
    int64_t now_ns = clock_now_ns();
    driver->crew.start_ns = start_ns > now_ns ? start_ns : now_ns;
    gate_open(&driver->crew.gate);
}

void driver_collect(struct driver *driver, struct driver_tally *tally) {
    unsigned closed_epoch = atomic_fetch_add(&driver->crew.epoch, 1);
    int64_t at_ns = clock_now_ns();
    memset(tally, 0, sizeof *tally);
    tally->at_ns = at_ns;
    for (unsigned i = 0; i < driver->started; i++)
        ledger_drain(&driver->workers[i]->ledger, closed_epoch, tally);
}

void driver_set_extra_cpu(struct driver *driver, int64_t cpu_ns) {
    atomic_store(&driver->crew.extra_cpu_ns, cpu_ns);
}

bool driver_finished(struct driver *driver) {
    return atomic_load(&driver->crew.ended) == driver->started;
}

void driver_halt(struct driver *driver) {
    gate_stop(&driver->crew.gate);
}

bool driver_stop(struct driver *driver, struct error *err) {
    driver_halt(driver);
    for (unsigned i = 0; !driver->joined && i < driver->started; i++)
        pthread_join(driver->workers[i]->thread, NULL);
    driver->joined = true;
    const char *failure = atomic_load(&driver->crew.first_failure);
    return !failure || error_set(err, "%s", failure);
}

const char *driver_first_fault(const struct driver *driver) {
    return atomic_load(&driver->crew.first_fault);
}

uint64_t driver_inserted(const struct driver *driver) {
    const struct crew *crew = &driver->crew;
    return insert_window_written(&crew->inserts) - crew->config.workload->settings.record_count;
}

int64_t driver_closing_ns(const struct driver *driver, unsigned thread) {
    return driver->workers[thread]->closing_ns;
}

void driver_free(struct driver *driver) {
    if (!driver)
        return;
    struct error ignored;
    driver_stop(driver, &ignored);
    for (unsigned i = 0; i < driver->started; i++)
        worker_free(driver->workers[i]);
    insert_window_release(&driver->crew.inserts);
    sem_destroy(&driver->crew.ready);
    free(driver->workers);
    free(driver);
}
