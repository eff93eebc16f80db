/* One host's commands, from FRAME_OPEN until the connection ends. */
#pragma once

#include <semaphore.h>

#include "offload/drive/credits.h"
#include "offload/drive/runtime.h"
#include "offload/link/link.h"

/* What all tasks share. */
struct runtime {
    const struct runtime_config *config;
    struct credits credits;
    sem_t slots;
};

void task_serve(struct runtime *runtime, const struct caller *caller, struct link *link);
