/* The agent of `agent: local`: a real mbwu-agent on loopback, with a token for this run alone. */
#pragma once

#include <sys/types.h>

#include "controller/remote/address.h"

struct local_agent {
    pid_t pid; /* 0 unless it runs */
    char url[128];
    char token[49];
};

/* If mbwuctl is killed, the agent cleans up and ends. */
bool local_agent_start(const struct agent_address *address, struct local_agent *agent,
                       struct error *err);
/* If it had crashed, this undoes what it left behind. */
void local_agent_stop(struct local_agent *agent);
