/* The drive that mbwuctl offload works with: a standing runtime, or one that an agent starts. */
#pragma once

#include "controller/offload/arguments.h"
#include "controller/remote/jobs.h"

/* A zeroed one may be closed. */
struct reach {
    struct fleet *fleet;
    struct drive_address drive;
};

static inline bool reach_is_local(const struct offload_arguments *arguments) {
    return !arguments->agent.url && !arguments->runtime;
}

/* For the local agent, makes each path absolute and offers its folder as a medium. */
bool reach_open(struct reach *reach, struct offload_arguments *arguments, const char **paths,
                size_t count, struct error *err);
void reach_close(struct reach *reach);

/* Does the work on a thread of its own, while this one keeps the agent's lease and listens for an
 * interrupt. */
bool reach_work(struct reach *reach, bool (*work)(void *context, struct error *err), void *context,
                struct error *err);

/* Starts the task "offload". */
Api__Job offload_job(const Offload__Request *request, struct arena *arena);
