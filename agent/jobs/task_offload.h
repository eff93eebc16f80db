/* The task "offload", and what other jobs that run functions share with it. */
#pragma once

#include "agent/jobs/worker.h"
#include "common/offload.pb-c.h"
#include "offload/sandbox/chain.h"

bool task_offload(struct worker *worker, const Api__Order *order, struct error *err);

/* A request with what the agent allows it. Release the arena even if reading it fails. */
struct function_order {
    struct arena arena;
    const Offload__Request *request;
    const char **settings;
    struct loader loader;
};

bool function_order_read(struct function_order *function, const Api__Order *order,
                         ProtobufCBinaryData request, struct error *err);
/* Makes the folder, and the function's inputs in it, as shard_input_path names them. */
bool function_order_generate(const struct function_order *function, const char *folder,
                             struct error *err);
