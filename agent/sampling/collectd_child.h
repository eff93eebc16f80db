/* The collectd process: its configuration, its start and its end. */
#pragma once

#include <sys/types.h>

#include "agent/sampling/sampler.h"
#include "common/buffer.h"

/* Zeroed, it is not running. */
struct collectd_child {
    pid_t pid;
    int samples_fd, log_fd;
    struct buffer samples; /* lines that have arrived, for the caller to consume */
    struct buffer log;     /* the end of what it has printed */
};

/* Writes collectd's configuration into `folder`, an absolute path. */
bool collectd_child_configure(const struct sampler_config *config, const char *folder,
                              struct error *err);
/* The child is killed when the calling thread ends. */
bool collectd_child_start(struct collectd_child *child, const char *folder, struct error *err);
/* Takes in its output without blocking. False, with its last words, once it has ended. */
bool collectd_child_drain(struct collectd_child *child, struct error *err);
void collectd_child_stop(struct collectd_child *child, int64_t grace_ns);
