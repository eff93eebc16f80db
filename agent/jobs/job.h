/* A job as the agent sees it: a child process that is never waited for.
 *
 * The child is this same program, started with --worker. It gets an Order and then Commands, and
 * sends Events, at least two a second. Whatever becomes of it (success, an error, a crash, silence)
 * the job's last event is one DONE or FAILED, and that comes only when the process is gone or
 * beyond killing; so the medium and the cgroup are free by then. */
#pragma once

#include <sys/types.h>

#include "common/message.h"

/* Events on their way to the controller. */
struct event_queue {
    struct arena arena;
    Api__Event **events;
    size_t count;
};

void event_queue_clear(struct event_queue *queue);

struct job;

/* `cgroups` is as in process_options. */
struct job *job_start(const Api__Order *order, const char *const *cgroups, struct error *err);
bool job_command(struct job *job, const Api__Command *command, struct error *err);
/* Asks it to end, and kills it if it has not after `grace_ns`. */
void job_stop(struct job *job, int64_t grace_ns);
/* Queues its events. False once the last is queued, and then only job_free remains. */
bool job_tend(struct job *job, struct event_queue *queue);
void job_free(struct job *job);

struct job_facts {
    uint32_t id, medium;
    Api__Job__Kind kind;
    Api__Group group;
    pid_t pid;
};

const struct job_facts *job_facts(const struct job *job);
