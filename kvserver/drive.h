/* The server's way to a raw device, through the guard. */
#pragma once

#include "kvserver/store.h"

struct drive_request {
    const char *path;
    const char *serial;
    /* From a caller that has confirmed and claimed the drive itself, as an agent has; else NULL. */
    const char *fingerprint;
    bool erase, yes, erase_foreign;
};

/* With `erase` it asks, and makes an empty store as `config` says; without, it writes nothing.
 * Close `*claim_fd` after the guard, and also on failure. */
struct guard *drive_open(const struct drive_request *request, const struct store_config *config,
                         int *claim_fd, struct error *err);
