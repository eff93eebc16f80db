/* Making a machine a rig, and checking how well it is kept. */
#pragma once

#include "agent/config.h"

#define SETUP_USUAL_CONFIG "/etc/mbwu/agent.yaml"

struct setup_request {
    const char *config;       /* NULL for the usual place */
    const char *listen;       /* NULL for loopback */
    const char *const *names; /* more that the certificate is to be valid for; ends in NULL */
};

/* Makes whichever of the configuration, and of the token, key and certificate beside it, is
 * missing, and says so on standard output. It replaces no file, and opens no drive. */
bool setup_init(const struct setup_request *request, struct error *err);

/* Refuses a certificate that cannot be served, and warns of what the machine's other users could
 * read or do. `path` is the configuration's. */
bool setup_audit(const char *path, const struct agent_config *config, struct error *err);
