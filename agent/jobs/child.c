#include "agent/jobs/child.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/interrupt.h"

#define WATCH_MS 50
#define USUAL_PATIENCE_NS (20 * NS_PER_S)

bool child_start(struct child *child, const char *name, struct process_options options,
                 const Api__Job *job, struct error *err) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return error_system(err, "cannot start %s", name);
    options.output_fd = ends[1];
    options.error_fd = STDERR_FILENO;
    pid_t pid = process_spawn(&options, err);
    close(ends[1]);
    if (pid < 0) {
        close(ends[0]);
        return false;
    }
    *child =
        (struct child){name, pid, ends[0],
                       .patience_ns = job->timeout_ns > 0 ? job->timeout_ns : USUAL_PATIENCE_NS};
    return true;
}

static bool ended(struct child *child, int status, struct error *err) {
    AUTO_FREE char *ending = process_describe_status(status);
    child->pid = 0;
    cleanup_close(&child->output_fd);
    return error_set(err, "%s %s", child->name, ending);
}

bool child_check(struct child *child, struct error *err) {
    int status;
    while (child->pid &&
           waitpid(child->pid, &status, WNOHANG | WUNTRACED | WCONTINUED) == child->pid) {
        if (!WIFSTOPPED(status) && !WIFCONTINUED(status))
            return ended(child, status, err);
        child->frozen_ns = WIFSTOPPED(status) ? clock_now_ns() : 0;
    }
    return !child->frozen_ns || clock_now_ns() - child->frozen_ns < child->patience_ns ||
           error_set(err, "%s has been frozen for %.3g s", child->name,
                     clock_seconds(child->patience_ns));
}

bool child_await_line(struct child *child, const char *prefix, char *rest, size_t size,
                      struct error *err) {
    char line[256];
    size_t length = 0;
    while (interrupt_check(err) && child_check(child, err)) {
        if (poll(&(struct pollfd){.fd = child->output_fd, .events = POLLIN}, 1, WATCH_MS) <= 0)
            continue;
        if (read(child->output_fd, &line[length], 1) != 1) {
            clock_sleep(NS_PER_MS); /* it is ending */
        } else if (line[length] != '\n' && length + 1 < sizeof line) {
            length++;
        } else {
            line[length] = '\0';
            length = 0;
            if (string_starts_with(line, prefix)) {
                string_copy(rest, size, line + strlen(prefix));
                return true;
            }
        }
    }
    return false;
}

bool child_supervise(struct child *child, struct error *err) {
    while (!interrupt_requested()) {
        if (!child_check(child, err))
            return false;
        poll(NULL, 0, WATCH_MS);
    }
    return true;
}

bool child_stop(struct child *child, int64_t grace_ns, struct error *err) {
    int status = 0;
    if (!child->pid)
        return true;
    if (!process_stop(child->pid, grace_ns, &status))
        return error_set(err, "%s cannot be killed; it is stuck in I/O", child->name);
    ended(child, status, err);
    return status == 0 || status == SIGTERM;
}
