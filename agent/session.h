/* One campaign's hold on the agent: its media, groups, jobs and samples.
 *
 * An agent has one session at a time, since two would disturb each other's measurements. Nothing
 * here blocks for long: slow work, cleaning up included, is a job. */
#pragma once

#include "agent/config.h"
#include "common/cgroup.h"
#include "common/message.h"

struct session;

struct session *session_open(const struct agent_config *config, const struct cgroup_folders *own,
                             const Api__SessionRequest *request, struct error *err);
/* Looks after jobs and samples. Call it at least every 250 ms. */
void session_tend(struct session *session);
/* Begins to stop the jobs and to undo every change; repeating it is harmless. */
void session_close(struct session *session);
/* True once that is done. `leftovers` then says what could not be undone, or is empty. */
bool session_closed(const struct session *session, const char **leftovers);
void session_free(struct session *session);

const Api__Medium *session_claim(struct session *session, const Api__MediumRequest *request,
                                 struct error *err);
bool session_set_limits(struct session *session, const Api__Limits *limits, struct error *err);
bool session_take_cpu(struct session *session, double share, double *taken, struct error *err);
/* `listen` is where a server would listen. */
bool session_start_job(struct session *session, Api__Job *job, const char *listen,
                       struct error *err);
bool session_command(struct session *session, const Api__Command *command, struct error *err);
/* Hands over the events and samples since the last call. */
void session_collect(struct session *session, Api__News *news, struct arena *arena);
