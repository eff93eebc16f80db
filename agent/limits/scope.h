/* Under systemd, a process may manage only the cgroups of a unit that was delegated to it. A login
 * session lacks the io controller, and `systemctl daemon-reload` takes away the controllers that
 * anyone else has enabled in it, and with them every limit. */
#pragma once

#include <stdbool.h>

#include "common/error.h"

/* Moves this process into a delegated scope of its own, which ends when its last process does. It
 * succeeds without doing so where there is no need: without systemd or cgroup v2, or in a unit that
 * is delegated or is the agent's own service. Call it before any child or thread is started. */
bool scope_enter(struct error *err);
