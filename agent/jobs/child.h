/* A program that a job runs for as long as it lasts: a server, a target or an initiator. */
#pragma once

#include "agent/jobs/worker.h"
#include "common/process.h"

struct child {
    const char *name;
    pid_t pid; /* 0 when none runs */
    int output_fd;
    int64_t patience_ns; /* with a child that is frozen */
    int64_t frozen_ns;   /* since when it is, or 0 */
};

/* Its standard error becomes the job's. The options' output_fd and error_fd are not used. */
bool child_start(struct child *child, const char *name, struct process_options options,
                 const Api__Job *job, struct error *err);
/* Waits for a line of its standard output that begins with `prefix`, and gives the rest. */
bool child_await_line(struct child *child, const char *prefix, char *rest, size_t size,
                      struct error *err);
/* Fails if it has ended, or has been frozen for too long. */
bool child_check(struct child *child, struct error *err);
/* Checks it until the job is stopped. A child that was never started passes. */
bool child_supervise(struct child *child, struct error *err);
/* Fails unless it ends as asked. Harmless if none runs. */
bool child_stop(struct child *child, int64_t grace_ns, struct error *err);
