#include "agent/observer.h"

#include <math.h>
#include <stdlib.h>

#include "agent/sampling/sampler.h"
#include "agent/undo.h"
#include "common/clock.h"
#include "common/file.h"
#include "kvserver/store.h"

#define SAMPLES_PER_REPLY 20000
#define MIN_INTERVAL_NS (100 * NS_PER_MS)
#define MAX_INTERVAL_NS (60 * NS_PER_S)
#define PUBLISH_NS NS_PER_S

/* A generator that is measuring. Running totals are kept as their change a second. */
struct live_job {
    uint32_t id;
    double wops;
    double engine[STORE_COUNTERS];
};

struct observer {
    struct sampler *sampler;
    uint64_t next_sample;
    bool failed;
    struct error failure;
    struct live_job *jobs;
    size_t job_count;
    int64_t publish_at_ns;
};

struct observer *observer_start(const struct agent_config *config,
                                const Api__SessionRequest *request, struct error *err) {
    if (request->sample_interval_ns < MIN_INTERVAL_NS ||
        request->sample_interval_ns > MAX_INTERVAL_NS)
        return error_input(err, "the sampling interval must be from 0.1 to 60 s"), NULL;
    AUTO_FREE const struct meter_config **meters = xcalloc(request->n_meters, sizeof *meters);
    for (size_t i = 0; i < request->n_meters; i++) {
        meters[i] = config_find_meter(config, request->meters[i], err);
        if (!meters[i])
            return NULL;
    }
    AUTO_FREE char *work_dir = xasprintf("%s/sampling", config->state_dir);
    AUTO_FREE char *live_path = xasprintf("%s/live", config->state_dir);
    struct undo_step step = {UNDO_TREE, .path = work_dir};
    if (!undo_add(config->state_dir, "session", step, err) || !file_remove_tree(work_dir, err) ||
        !file_make_folders(work_dir, 0700, err))
        return NULL;
    struct sampler_config wanted = {work_dir,          request->sample_interval_ns, meters,
                                    request->n_meters, config->collectd_include,    live_path};
    struct sampler *sampler = sampler_start(&wanted, err);
    if (!sampler)
        return NULL;
    struct observer *observer = xcalloc(1, sizeof *observer);
    observer->sampler = sampler;
    return observer;
}

void observer_stop(struct observer *observer) {
    if (!observer)
        return;
    sampler_stop(observer->sampler);
    free(observer->jobs);
    free(observer);
}

static struct live_job *live_job(struct observer *observer, uint32_t id) {
    for (size_t i = 0; i < observer->job_count; i++)
        if (observer->jobs[i].id == id)
            return &observer->jobs[i];
    struct live_job *job = ARRAY_PUSH(observer->jobs, observer->job_count);
    *job = (struct live_job){.id = id, .wops = NAN};
    for (int i = 0; i < STORE_COUNTERS; i++)
        job->engine[i] = NAN;
    return job;
}

static void note_event(struct observer *observer, const Api__Event *event) {
    if (event->kind == API__EVENT__KIND__PROGRESS && string_equal(event->text, "measure")) {
        live_job(observer, event->job)->wops = event->wops;
    } else if (event->kind == API__EVENT__KIND__ROUND) {
        const Api__Round *round = event->round;
        struct live_job *job = live_job(observer, event->job);
        double seconds = clock_seconds(round->end_ns - round->start_ns);
        for (size_t i = 0; i < STORE_COUNTERS && i < round->n_counters; i++)
            job->engine[i] = round->counters[i]->value / (i < STORE_FIRST_LEVEL ? seconds : 1);
    } else if (event->kind != API__EVENT__KIND__WARNING) {
        struct live_job *job = live_job(observer, event->job);
        *job = observer->jobs[--observer->job_count];
    }
}

static void publish(const struct observer *observer) {
    double wops = observer->job_count ? 0 : NAN;
    for (size_t job = 0; job < observer->job_count; job++)
        wops += observer->jobs[job].wops;
    sampler_publish(observer->sampler, "wops", wops);
    for (int i = 0; i < STORE_COUNTERS; i++) {
        double sum = observer->job_count ? 0 : NAN;
        for (size_t job = 0; job < observer->job_count; job++)
            sum += observer->jobs[job].engine[i];
        AUTO_FREE char *name =
            xasprintf("%s%s", store_counter_name(i), i < STORE_FIRST_LEVEL ? "_per_s" : "");
        sampler_publish(observer->sampler, name, sum);
    }
}

void observer_tend(struct observer *observer, Api__Event *const *events, size_t count) {
    for (size_t i = 0; i < count; i++)
        note_event(observer, events[i]);
    if (clock_now_ns() >= observer->publish_at_ns) {
        publish(observer);
        observer->publish_at_ns = clock_now_ns() + PUBLISH_NS;
    }
    if (!observer->failed)
        observer->failed = !sampler_tend(observer->sampler, &observer->failure);
}

bool observer_watch(struct observer *observer, const char *name,
                    const struct cgroup_folders *folders, struct error *err) {
    return sampler_watch_cgroup(observer->sampler, name, folders, err);
}

struct collection {
    Api__News *news;
    struct arena *arena;
};

static void add_sample(void *context, const struct sample *sample) {
    struct collection *collection = context;
    Api__Sample *message = message_new(&api__sample__descriptor, collection->arena);
    message->series = arena_own(collection->arena, xstrdup(sample->series));
    message->counter = sample->counter;
    message->at_ns = sample->at_ns;
    message->value = sample->value;
    if (sample->note)
        message->note = arena_own(collection->arena, xstrdup(sample->note));
    *ARRAY_PUSH(collection->news->samples, collection->news->n_samples) = message;
}

void observer_collect(struct observer *observer, Api__News *news, struct arena *arena) {
    observer->next_sample =
        sampler_read(observer->sampler, observer->next_sample, SAMPLES_PER_REPLY, add_sample,
                     &(struct collection){news, arena});
    arena_own(arena, news->samples);
    if (observer->failed)
        news->sampling_failure = observer->failure.message;
}
