/* The agent's state folder. One agent holds it at a time. */
#pragma once

#include "common/error.h"

/* Makes and locks the folder, and undoes what a crashed agent left in it. Returns the descriptor
 * that holds the lock, or -1. */
int state_open(const char *dir, struct error *err);

/* A new folder under $TMPDIR or /var/tmp, for an agent that serves one campaign; the caller frees
 * the path. */
char *state_make_temporary(struct error *err);
/* Removes it, unless a step is left to undo. */
bool state_remove_temporary(const char *dir, struct error *err);
/* Undoes and removes this user's temporary folders whose agents have died. */
bool state_sweep_temporary(struct error *err);
