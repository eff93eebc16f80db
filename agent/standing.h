/* The offload runtime that stands ready for users' programs, if the configuration asks for one. It
 * is a job that belongs to no session. */
#pragma once

#include "agent/config.h"
#include "agent/jobs/job.h"
#include "common/net.h"

struct standing {
    const struct agent_config *config;
    struct job *job; /* NULL while none runs */
    char address[NET_TEXT_SIZE];
    int64_t restart_ns;
};

/* What the configuration allows any job's functions. It has no callers. */
Api__Runtime *standing_describe(const struct agent_config *config, struct arena *arena);

/* Waits until it listens. Stop it even if this fails. */
bool standing_start(struct standing *standing, const struct agent_config *config,
                    struct error *err);
/* Call it every second or sooner. Starts it again, on the same address, if it has failed. */
void standing_tend(struct standing *standing);
void standing_stop(struct standing *standing);
