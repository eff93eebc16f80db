#include "agent/session.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "agent/jobs/job.h"
#include "agent/limits/group.h"
#include "agent/media/medium.h"
#include "agent/observer.h"
#include "agent/standing.h"
#include "agent/undo.h"
#include "common/clock.h"
#include "common/random.h"

#define GROUPS (API__GROUP__TARGET + 1)
#define MAX_JOBS (4 * API_MAX_MEDIA)
/* A store may flush as it closes, unless the campaign is over and its data is about to go. */
#define STOP_GRACE_NS (600 * NS_PER_S)
#define CLOSE_GRACE_NS (2 * NS_PER_S)
/* Preparing may be in the midst of an erase that has to leave the drive unlocked, and the ends of a
 * fabric have things to undo. */
#define DELICATE_GRACE_NS (20 * NS_PER_S)

enum stage { STAGE_OPEN, STAGE_STOPPING, STAGE_UNDOING, STAGE_CLOSED };

struct session {
    const struct agent_config *config;
    const struct cgroup_folders *own;
    enum stage stage;
    bool may_have_steps; /* to undo: it has sampled, held a medium, or set a limit */
    struct observer *observer;
    struct group *groups[GROUPS];
    struct medium *media[API_MAX_MEDIA];
    size_t media_count;
    struct job *jobs[MAX_JOBS];
    size_t job_count;
    struct event_queue queue;
    struct error leftovers;
};

static const char *const group_names[GROUPS] = {NULL, "store", "client", "target"};

struct session *session_open(const struct agent_config *config, const struct cgroup_folders *own,
                             const Api__SessionRequest *request, struct error *err) {
    bool sampled = request->sample_interval_ns != 0;
    struct observer *observer = sampled ? observer_start(config, request, err) : NULL;
    if (sampled && !observer)
        return NULL;
    struct session *session = xcalloc(1, sizeof *session);
    session->config = config;
    session->own = own;
    session->observer = observer;
    session->may_have_steps = sampled;
    return session;
}

static struct medium **find_medium(struct session *session, uint32_t id, struct error *err) {
    for (size_t i = 0; i < session->media_count; i++)
        if (session->media[i]->id == id)
            return &session->media[i];
    error_input(err, "this session holds no medium %u", id);
    return NULL;
}

static struct job *find_job(const struct session *session, uint32_t id) {
    for (size_t i = 0; i < session->job_count; i++)
        if (job_facts(session->jobs[i])->id == id)
            return session->jobs[i];
    return NULL;
}

static void job_ended(struct session *session, const struct job_facts *job) {
    const Api__Event *last = session->queue.events[session->queue.count - 1];
    if (session->stage == STAGE_UNDOING)
        error_set(&session->leftovers, "%s", last->text);
    struct error none;
    struct medium **medium = find_medium(session, job->medium, &none);
    if (!medium || last->kind != API__EVENT__KIND__DONE)
        return;
    /* The user's leave covered what was on the drive then, not what may be put there later. */
    if (job->kind == API__JOB__KIND__PREPARE)
        (*medium)->foreign_confirmed = false;
    if (job->kind == API__JOB__KIND__RELEASE) {
        medium_free(*medium);
        *medium = session->media[--session->media_count];
    }
}

static bool launch(struct session *session, Api__Order *order, struct error *err) {
    const struct group *group = session->groups[order->job->group];
    order->state_dir = message_text(session->config->state_dir);
    struct job *job = job_start(order, group ? group_procs_files(group) : NULL, err);
    if (job)
        session->jobs[session->job_count++] = job;
    return job != NULL;
}

static void advance_closing(struct session *session) {
    if (session->stage == STAGE_UNDOING ||
        (session->stage == STAGE_STOPPING && !session->may_have_steps)) {
        while (session->media_count)
            medium_free(session->media[--session->media_count]);
        session->stage = STAGE_CLOSED;
    } else if (session->stage == STAGE_STOPPING) {
        observer_stop(session->observer);
        session->observer = NULL;
        session->stage = STAGE_UNDOING;
        Api__Job release = API__JOB__INIT;
        release.kind = API__JOB__KIND__RELEASE;
        Api__Order order = API__ORDER__INIT;
        order.job = &release;
        struct error no_process;
        if (!launch(session, &order, &no_process))
            undo_run(session->config->state_dir, NULL, &session->leftovers);
    }
}

/* Stores end before the disks that they are on, and those before their targets. */
static int closing_rank(const struct job *job) {
    Api__Job__Kind kind = job_facts(job)->kind;
    return kind == API__JOB__KIND__EXPORT ? 2 : kind == API__JOB__KIND__ATTACH;
}

static void stop_next_jobs(struct session *session) {
    int rank = INT_MAX;
    for (size_t i = 0; i < session->job_count; i++)
        rank = MIN(rank, closing_rank(session->jobs[i]));
    for (size_t i = 0; i < session->job_count; i++) {
        Api__Job__Kind kind = job_facts(session->jobs[i])->kind;
        bool delicate = rank || kind == API__JOB__KIND__PREPARE || kind == API__JOB__KIND__RELEASE;
        if (closing_rank(session->jobs[i]) == rank)
            job_stop(session->jobs[i], delicate ? DELICATE_GRACE_NS : CLOSE_GRACE_NS);
    }
}

void session_tend(struct session *session) {
    size_t seen = session->queue.count;
    for (size_t i = session->job_count; i-- > 0;) {
        struct job *job = session->jobs[i];
        if (job_tend(job, &session->queue))
            continue;
        job_ended(session, job_facts(job));
        job_free(job);
        session->jobs[i] = session->jobs[--session->job_count];
    }
    if (session->observer)
        observer_tend(session->observer, session->queue.events + seen, session->queue.count - seen);
    if (session->stage == STAGE_STOPPING)
        stop_next_jobs(session);
    if (session->job_count == 0)
        advance_closing(session);
    if (session->stage != STAGE_OPEN)
        event_queue_clear(&session->queue);
}

void session_close(struct session *session) {
    if (session->stage != STAGE_OPEN)
        return;
    session->stage = STAGE_STOPPING;
    stop_next_jobs(session);
    /* A throttled process needs CPU even to die. */
    for (int i = 0; i < GROUPS; i++)
        group_lift_cpu_limit(session->groups[i]);
}

bool session_closed(const struct session *session, const char **leftovers) {
    *leftovers = session->leftovers.message;
    return session->stage == STAGE_CLOSED;
}

void session_free(struct session *session) {
    if (!session)
        return;
    for (int i = 0; i < GROUPS; i++)
        group_free(session->groups[i]);
    event_queue_clear(&session->queue);
    free(session);
}

const Api__Medium *session_claim(struct session *session, const Api__MediumRequest *request,
                                 struct error *err) {
    if (!request->id || session->media_count == API_MAX_MEDIA ||
        find_medium(session, request->id, err))
        return error_input(err, "a medium needs a new id, and %d is the most", API_MAX_MEDIA), NULL;
    struct medium *medium = medium_inspect(session->config, request, err);
    if (!medium)
        return NULL;
    session->may_have_steps = true;
    if (!medium_claim(medium, request, err)) {
        struct error at_close; /* a step that fails here is tried and reported then */
        undo_run(session->config->state_dir, medium->owner, &at_close);
        medium_free(medium);
        return NULL;
    }
    session->media[session->media_count++] = medium;
    return &medium->info;
}

static size_t group_pids(const struct session *session, Api__Group group, pid_t pids[MAX_JOBS]) {
    size_t count = 0;
    for (size_t i = 0; i < session->job_count; i++)
        if (job_facts(session->jobs[i])->group == group)
            pids[count++] = job_facts(session->jobs[i])->pid;
    return count;
}

bool session_set_limits(struct session *session, const Api__Limits *limits, struct error *err) {
    pid_t pids[MAX_JOBS];
    Api__Group which = limits->group;
    if (!which || (unsigned)which >= GROUPS || group_pids(session, which, pids) ||
        !(limits->cpus >= 0 && limits->cpus <= 1e6))
        return error_input(err, "limits need a group without jobs, and a real number of CPUs");
    AUTO_FREE struct io_cap *caps = xcalloc(limits->n_caps, sizeof *caps);
    for (size_t i = 0; i < limits->n_caps; i++) {
        const Api__Cap *cap = limits->caps[i];
        struct medium **medium = find_medium(session, cap->medium, err);
        if (!medium)
            return false;
        caps[i] = (struct io_cap){(*medium)->device, cap->iops, cap->bytes_per_second};
    }
    char unique[9];
    random_secret(unique, sizeof unique);
    AUTO_FREE char *name = xasprintf("mbwu-%d-%s-%s", getpid(), group_names[which], unique);
    struct group_place place = {session->own, session->config->state_dir, name};
    struct group_limits wanted = {limits->cpus, limits->memory_bytes, caps, limits->n_caps,
                                  .adjustable = which != API__GROUP__CLIENT};
    session->may_have_steps = true;
    struct group *old = session->groups[which];
    struct group *group = session->groups[which] = group_new(&place, &wanted, err);
    bool ok = group && (!session->observer || observer_watch(session->observer, group_names[which],
                                                             group_folders(group), err));
    return group_remove(old, err) && ok;
}

bool session_take_cpu(struct session *session, double share, double *taken, struct error *err) {
    struct group *group = session->groups[API__GROUP__STORE];
    if (!group || !(share >= 0 && share < 1))
        return error_input(err, "taking CPU needs a store group, and a share below 1");
    pid_t pids[MAX_JOBS];
    return group_take_cpu(group, share, pids, group_pids(session, API__GROUP__STORE, pids), taken,
                          err);
}

static bool address_medium(struct session *session, uint32_t id, Api__Order *order,
                           struct error *err) {
    struct medium **medium = find_medium(session, id, err);
    if (!medium)
        return false;
    /* An attached medium is there for one job more, that uses it as a folder. */
    Api__Job__Kind kind = order->job->kind;
    bool uses_folder = kind != API__JOB__KIND__ATTACH && kind != API__JOB__KIND__RELEASE;
    for (size_t i = 0; i < session->job_count; i++) {
        const struct job_facts *other = job_facts(session->jobs[i]);
        if (other->medium == id && !(uses_folder && other->kind == API__JOB__KIND__ATTACH))
            return error_input(err, "another job is using medium %u", id);
    }
    medium_address(*medium, order);
    return true;
}

static bool address_more_media(struct session *session, Api__Order *order, struct arena *arena,
                               struct error *err) {
    const Api__Job *job = order->job;
    if (job->n_more_media >= API_MAX_MEDIA)
        return error_input(err, "a job has at most %d media", API_MAX_MEDIA);
    order->more_media = arena_alloc(arena, job->n_more_media, sizeof *order->more_media);
    for (size_t i = 0; i < job->n_more_media; i++) {
        Api__Order other = *order;
        if (!address_medium(session, job->more_media[i], &other, err))
            return false;
        Api__Folder *folder = order->more_media[order->n_more_media++] =
            message_new(&api__folder__descriptor, arena);
        folder->path = other.folder;
        folder->device = other.folder_device;
    }
    return true;
}

bool session_start_job(struct session *session, Api__Job *job, const char *listen,
                       struct error *err) {
    if (session->job_count == MAX_JOBS || find_job(session, job->id) ||
        (unsigned)job->group >= GROUPS || (job->group && !session->groups[job->group]))
        return error_input(err, "a job needs a new id, and a group whose limits are set");
    Api__Store defaults = API__STORE__INIT;
    Api__Job whole = *job;
    whole.store = job->store ? job->store : &defaults;
    Api__Order order = API__ORDER__INIT;
    order.job = &whole;
    order.listen = message_text(listen);
    order.user_space_initiator = session->config->user_space_initiator;
    bool on_server = *job->server &&
                     (job->kind == API__JOB__KIND__GENERATE || job->kind == API__JOB__KIND__LOAD);
    bool needs_medium = !on_server && (job->kind != API__JOB__KIND__TASK || job->medium);
    CLEANUP(arena_release) struct arena arena = {0};
    order.runtime = standing_describe(session->config, &arena);
    return (!needs_medium || address_medium(session, job->medium, &order, err)) &&
           address_more_media(session, &order, &arena, err) && launch(session, &order, err);
}

bool session_command(struct session *session, const Api__Command *command, struct error *err) {
    const int64_t year_ns = NS_PER_S * 86400 * 365;
    if (command->kind == API__COMMAND__KIND__ARM &&
        (command->threads < 1 || command->threads > API_MAX_THREADS))
        return error_input(err, "a generator has 1 to %d threads", API_MAX_THREADS);
    if (command->kind == API__COMMAND__KIND__GO &&
        (command->round_ns < 10 * NS_PER_MS || command->round_ns > year_ns ||
         command->warmup_ns < 0 || command->warmup_ns > year_ns ||
         command->start_ns < clock_now_ns() - year_ns ||
         command->start_ns > clock_now_ns() + year_ns))
        return error_input(err, "the start, warm-up or round is out of range");
    /* If the job has just ended, its last event is on its way and says why. */
    struct job *job = find_job(session, command->job);
    if (job && command->kind != API__COMMAND__KIND__STOP)
        return job_command(job, command, err);
    if (job)
        job_stop(job, STOP_GRACE_NS);
    return true;
}

static void report_lost_limit(struct session *session, Api__News *news, struct arena *arena) {
    for (int i = 0; i < GROUPS && session->stage == STAGE_OPEN; i++) {
        pid_t pids[MAX_JOBS];
        size_t count = group_pids(session, (Api__Group)i, pids);
        struct error loss;
        if (session->groups[i] && !group_check(session->groups[i], pids, count, &loss))
            news->lost_limit = arena_printf(arena, "%s", loss.message);
    }
}

void session_collect(struct session *session, Api__News *news, struct arena *arena) {
    session_tend(session);
    report_lost_limit(session, news, arena);
    struct event_queue *queue = &session->queue;
    news->n_events = queue->count;
    news->events = arena_own(arena, queue->events);
    for (size_t i = 0; i < queue->arena.count; i++)
        arena_own(arena, queue->arena.blocks[i]);
    free(queue->arena.blocks);
    *queue = (struct event_queue){0};
    if (session->observer)
        observer_collect(session->observer, news, arena);
}
