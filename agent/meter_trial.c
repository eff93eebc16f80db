/* A read of sysfs cannot be cut short, so a trial's thread is never joined. The trial therefore
 * owns copies of all that its thread uses, and lasts until the process ends. */
#include "agent/meter_trial.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

#include "agent/power/meter.h"
#include "agent/power/meter_json.h"
#include "agent/sampling/sampler.h"
#include "common/clock.h"
#include "common/file.h"

#define POLL_NS (100 * NS_PER_MS)
/* Finding a BMC's reading takes many requests, each with a time-out of its own. */
#define DISCOVERY_NS (180 * NS_PER_S)
/* Two of collectd's default intervals, since a counter's first value gives no rate. */
#define COLLECTD_WAIT_NS (20 * NS_PER_S)

struct trial {
    struct trial *next;
    struct arena arena;
    const struct meter_config *config;
    const char *work_dir, *collectd_include;
    int64_t deadline_ns;
    atomic_bool running; /* while it is, only the thread may touch what follows */
    bool ok;
    struct meter_reading reading;
    char doubt[256];
    struct error failure;
};

static struct trial *trials;

/* An energy counter gives a power only once it has moved. */
static bool read_directly(struct trial *trial, struct error *err) {
    struct meter meter;
    meter_open(&meter, trial->config);
    bool ok = meter_read(&meter, &trial->reading, err);
    while (ok && trial->reading.power_pending) {
        clock_sleep(POLL_NS);
        ok = meter_read(&meter, &trial->reading, err);
    }
    meter_close(&meter);
    string_copy(trial->doubt, sizeof trial->doubt, trial->reading.doubt ?: "");
    return ok;
}

static void take_sample(void *context, const struct sample *sample) {
    struct trial *trial = context;
    if (!string_starts_with(sample->series, "power/") || !isnan(trial->reading.power))
        return;
    trial->reading.power = sample->value;
    string_copy(trial->doubt, sizeof trial->doubt, sample->note ?: "");
}

/* The value exists only inside collectd, so one is started for the purpose. */
static bool read_through_collectd(struct trial *trial, struct error *err) {
    const struct meter_config *config = trial->config;
    if (!file_remove_tree(trial->work_dir, err) || !file_make_folders(trial->work_dir, 0700, err))
        return false;
    AUTO_FREE char *live_path = xasprintf("%s/live", trial->work_dir);
    struct sampler_config wanted = {.work_dir = trial->work_dir,
                                    .interval_ns = NS_PER_S,
                                    .meters = &trial->config,
                                    .meter_count = 1,
                                    .collectd_include = trial->collectd_include,
                                    .live_path = live_path};
    struct sampler *sampler = sampler_start(&wanted, err);
    int64_t deadline_ns = clock_now_ns() + config->timeout_ns +
                          (config->interval_ns ? 2 * config->interval_ns : COLLECTD_WAIT_NS) +
                          NS_PER_S;
    trial->reading = (struct meter_reading){.power = NAN};
    string_copy(trial->doubt, sizeof trial->doubt, "collectd has no value of that name");
    bool ok = sampler != NULL;
    for (uint64_t next = 0; ok && isnan(trial->reading.power) && clock_now_ns() < deadline_ns;) {
        clock_sleep(POLL_NS);
        ok = sampler_tend(sampler, err);
        next = sampler_read(sampler, next, SIZE_MAX, take_sample, trial);
    }
    if (sampler)
        sampler_stop(sampler);
    struct error at_the_next_trial;
    file_remove_tree(trial->work_dir, &at_the_next_trial);
    /* The host's name before it may be an address. */
    const char *slash = strchr(config->value, '/');
    meter_set_resource(&trial->reading, "%s", strchr(slash + 1, '/') ? slash + 1 : config->value);
    return ok && (!isnan(trial->reading.power) || error_set(err, "%s", trial->doubt));
}

static void *run(void *context) {
    struct trial *trial = context;
    trial->ok = trial->config->type->read ? read_directly(trial, &trial->failure)
                                          : read_through_collectd(trial, &trial->failure);
    trial->running = false;
    return NULL;
}

static struct trial *find_or_add(const struct agent_config *agent, const char *name,
                                 struct error *err) {
    for (struct trial *trial = trials; trial; trial = trial->next)
        if (string_equal(trial->config->name, name))
            return trial;
    const struct meter_config *config = config_find_meter(agent, name, err);
    if (!config)
        return NULL;
    CLEANUP(arena_release) struct arena arena = {0};
    json_auto_t *copy = meter_to_json(config);
    config = meter_from_json(copy, &arena, err);
    if (!config)
        return NULL;
    struct trial *trial = xcalloc(1, sizeof *trial);
    trial->config = config;
    trial->work_dir = arena_printf(&arena, "%s/meter-%s", agent->state_dir, name);
    if (agent->collectd_include)
        trial->collectd_include = arena_printf(&arena, "%s", agent->collectd_include);
    trial->arena = arena;
    arena = (struct arena){0};
    (void)error_set(&trial->failure, "the agent was restarted while it read the meter");
    trial->next = trials;
    trials = trial;
    return trial;
}

static bool start(struct trial *trial, struct error *err) {
    trial->deadline_ns = clock_now_ns() + meter_read_limit_ns(trial->config) +
                         2 * trial->config->interval_ns + DISCOVERY_NS;
    trial->running = true;
    /* Signals are for the agent's main thread. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t thread;
    int failure = pthread_create(&thread, NULL, run, trial);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (failure == 0) {
        pthread_detach(thread);
        return true;
    }
    trial->running = false;
    errno = failure;
    return error_system(err, "cannot start a thread to read the meter");
}

const Api__MeterTrial *meter_trial_ask(const struct agent_config *config,
                                       const Api__MeterTrialRequest *request, struct arena *arena,
                                       struct error *err) {
    struct trial *trial = find_or_add(config, request->name, err);
    if (!trial || (request->start && !trial->running && !start(trial, err)))
        return NULL;
    Api__MeterTrial *reply = message_new(&api__meter_trial__descriptor, arena);
    bool running = trial->running;
    reply->done = !running || clock_now_ns() > trial->deadline_ns;
    if (running) {
        reply->failure = message_text(reply->done ? "the read has hung" : NULL);
    } else if (trial->ok) {
        reply->power = trial->reading.power;
        reply->resource = trial->reading.resource;
        reply->doubt = trial->doubt;
    } else {
        reply->failure = trial->failure.message;
    }
    return reply;
}
