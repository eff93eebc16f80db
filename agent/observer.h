/* A session's sampling: runs the sampler, turns its samples into messages, and gives it the live
 * figures of the jobs. */
#pragma once

#include "agent/config.h"
#include "common/cgroup.h"
#include "common/message.h"

struct observer;

struct observer *observer_start(const struct agent_config *config,
                                const Api__SessionRequest *request, struct error *err);
void observer_stop(struct observer *observer);

/* `events` are those that arrived since the last call. */
void observer_tend(struct observer *observer, Api__Event *const *events, size_t count);
bool observer_watch(struct observer *observer, const char *name,
                    const struct cgroup_folders *folders, struct error *err);
void observer_collect(struct observer *observer, Api__News *news, struct arena *arena);
