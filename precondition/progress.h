/* How a long step says that it is alive. */
#pragma once

struct precondition_progress {
    /* `step` is "purge" or "fill"; `fraction` is of that step, or NAN if the drive does not say.
     * Called at least once a second, never from two threads at once. */
    void (*report)(void *context, const char *step, double fraction);
    void *context;
};
