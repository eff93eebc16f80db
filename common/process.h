/* Child processes. No shell is ever involved, and a child inherits only what it is handed. */
#pragma once

#include <stdint.h>
#include <sys/types.h>

#include "common/buffer.h"
#include "common/error.h"

struct process_options {
    const char *const *argv; /* argv[0] is a path, or a name that process_find can find */
    /* Descriptors for the child's standard streams; 0 gives /dev/null. */
    int input_fd, output_fd, error_fd;
    int extra_fd; /* unless 0, becomes the child's descriptor 3 */
    /* NAME=VALUE entries added to the environment; ends in NULL. */
    const char *const *environment;
    /* cgroup.procs files that the child joins before it starts; ends in NULL. */
    const char *const *cgroups;
    /* Sent to the child when the calling *thread* ends; 0 gives SIGKILL. */
    int orphan_signal;
};

/* Returns the child's id, or -1. The child leads a new process group, so a terminal's Ctrl-C
 * reaches the parent alone, which can stop things in order. */
pid_t process_spawn(const struct process_options *options, struct error *err);

/* Reaps the child if it ends in time, giving waitpid's status. */
bool process_wait(pid_t pid, int64_t timeout_ns, int *status);
/* Asks the child to end, and kills its group after `grace_ns`. False if it is stuck even then. */
bool process_stop(pid_t pid, int64_t grace_ns, int *status);
/* "exited with status 1" or "was killed by SIGSEGV (Segmentation fault)"; the caller frees it. */
char *process_describe_status(int status);

/* Runs a program to its end and appends up to 1 MiB of its standard output to `output`, unless
 * that is NULL. A time-out or an exit status but 0 is an error that quotes its standard error.
 * The options' output_fd and error_fd are not used. */
bool process_run(const struct process_options *options, int64_t timeout_ns, struct buffer *output,
                 struct error *err);

/* Looks among the programs that a bundle brings, then on PATH, then in the sbin folders. The caller
 * frees the path; NULL if there is none. */
char *process_find(const char *name);
/* A path relative to the folder that holds this program; the caller frees it. */
char *process_path_beside_self(const char *relative);

/* When the calling thread wakes it waits for a CPU, rather than take one from the thread that woke
 * it. Stages that share a core then work in batches, with fewer switches. */
void process_yield_on_waking(void);
