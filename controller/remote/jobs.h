/* Jobs on agents, as the controller sees them. A job that fails, or ends when it was to go on,
 * fails the poll that hears of it. */
#pragma once

#include "controller/remote/fleet.h"

struct remote_job {
    struct rig *rig;
    uint32_t id;
    char *label;
    /* Gets every event, if it is set. The event does not outlive the call. */
    bool (*hear)(void *context, struct remote_job *job, const Api__Event *event, struct error *err);
    void *context;
    /* Gets the description of the store that the job has opened, if it is set. */
    bool (*opened)(void *owner, const char *description, struct error *err);
    void *owner;

    char step[48]; /* from its last heartbeat, as are the next two */
    double fraction, wops;
    int64_t moved_ns;     /* when it last began a step or got any further */
    char address[256];    /* READY's text */
    struct buffer result; /* the last RESULT */
    unsigned heard;       /* a bit for each kind of event since its last command */
    bool lasting;         /* it has said READY, and so ends only when stopped */
};

/* Sets the id in `spec`. `label` says what it is, as in "the load of medium 2". */
struct remote_job *remote_job_start(struct rig *rig, Api__Job *spec, const char *label,
                                    struct error *err);
/* Forgets it; the fleet frees those that are left. Takes NULL. */
void remote_job_free(struct remote_job *job);

/* Its last RESULT, in the arena. */
void *remote_job_result(const struct remote_job *job, const ProtobufCMessageDescriptor *descriptor,
                        struct arena *arena, struct error *err);

/* In these three a job may be NULL, and is then passed over. */

/* Sends `commands[i]` to `jobs[i]`, having set its job and put its start_ns on the agent's clock.
 */
bool remote_jobs_command(struct remote_job *const *jobs, Api__Command *commands, size_t count,
                         struct error *err);
/* Polls until each has sent that kind of event since its last command. */
bool remote_jobs_await(struct remote_job *const *jobs, size_t count, Api__Event__Kind kind,
                       struct error *err);
/* Stops them, waits until they are gone, frees them and sets each to NULL. */
bool remote_jobs_stop(struct remote_job **jobs, size_t count, struct error *err);

/* For fleet_poll. */
bool remote_jobs_hear(struct rig *rig, const Api__Event *event, struct error *err);
