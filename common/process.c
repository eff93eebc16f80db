#include "common/process.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/memory.h"

#define CHILD_FDS 4
#define OUTPUT_LIMIT_BYTES (1 << 20)
#define KILL_WAIT_NS (5 * NS_PER_S)

char *process_find(const char *name) {
    if (strchr(name, '/'))
        return access(name, X_OK) == 0 ? xstrdup(name) : NULL;
    AUTO_FREE char *relative = xasprintf("../libexec/mbwu/%s", name);
    AUTO_FREE char *bundled = process_path_beside_self(relative);
    if (access(bundled, X_OK) == 0)
        return xstrdup(bundled);
    const char *path = getenv("PATH");
    AUTO_FREE char *folders = xasprintf("%s:/usr/sbin:/sbin:/usr/bin:/bin", path ? path : "");
    char *rest = NULL;
    for (char *folder = strtok_r(folders, ":", &rest); folder;
         folder = strtok_r(NULL, ":", &rest)) {
        char *candidate = xasprintf("%s/%s", folder, name);
        if (access(candidate, X_OK) == 0)
            return candidate;
        free(candidate);
    }
    return NULL;
}

char *process_path_beside_self(const char *relative) {
    AUTO_FREE char *self = realpath("/proc/self/exe", NULL);
    return file_path_beside(self ? self : program_invocation_name, relative);
}

/* The additions come first, where getenv looks first. */
static const char **extend_environment(const char *const *additions) {
    const char **all = NULL;
    size_t count = 0;
    for (; additions && *additions; additions++)
        *ARRAY_PUSH(all, count) = *additions;
    for (char **entry = environ; *entry; entry++)
        *ARRAY_PUSH(all, count) = *entry;
    *ARRAY_PUSH(all, count) = NULL;
    return all;
}

/* From here to exec only async-signal-safe calls are allowed: the parent has threads. */
static bool child_place_descriptors(const struct process_options *options) {
    int from[CHILD_FDS] = {options->input_fd, options->output_fd, options->error_fd,
                           options->extra_fd};
    int count = options->extra_fd ? CHILD_FDS : CHILD_FDS - 1;
    for (int i = 0; i < count; i++) {
        int source = from[i] ? from[i] : open("/dev/null", O_RDWR | O_CLOEXEC);
        from[i] = fcntl(source, F_DUPFD_CLOEXEC, CHILD_FDS);
    }
    close_range(CHILD_FDS - 1, ~0U, CLOSE_RANGE_CLOEXEC);
    for (int i = 0; i < count; i++)
        if (dup2(from[i], i) < 0)
            return false;
    return true;
}

static bool child_prepare(const struct process_options *options, pid_t parent) {
    sigset_t none;
    sigemptyset(&none);
    setpgid(0, 0);
    for (int number = 1; number < SIGRTMIN; number++)
        signal(number, SIG_DFL);
    sigprocmask(SIG_SETMASK, &none, NULL);
    prctl(PR_SET_PDEATHSIG, options->orphan_signal ? options->orphan_signal : SIGKILL);
    if (getppid() != parent)
        return false;
    for (const char *const *path = options->cgroups; path && *path; path++) {
        int fd = open(*path, O_WRONLY | O_CLOEXEC);
        if (fd < 0 || write(fd, "0", 1) != 1)
            return false;
    }
    return child_place_descriptors(options);
}

pid_t process_spawn(const struct process_options *options, struct error *err) {
    AUTO_FREE char *program = process_find(options->argv[0]);
    if (!program)
        return error_set(err, "cannot find the program %s; is it installed?", options->argv[0]), -1;
    int failure[2]; /* carries errno if the child cannot exec */
    if (pipe2(failure, O_CLOEXEC) != 0)
        return error_system(err, "cannot start %s", program), -1;
    AUTO_FREE const char **environment = extend_environment(options->environment);
    AUTO_CLOSE int failure_reader = failure[0];
    pid_t parent = getpid();
    pid_t pid = fork();
    if (pid == 0) {
        int report = fcntl(failure[1], F_DUPFD_CLOEXEC, CHILD_FDS);
        if (child_prepare(options, parent))
            execve(program, (char *const *)options->argv, (char *const *)environment);
        int cause = errno;
        file_write_all(report, &cause, sizeof cause);
        _exit(127);
    }
    int cause = errno;
    close(failure[1]);
    if (pid > 0 && TEMP_FAILURE_RETRY(read(failure_reader, &cause, sizeof cause)) <= 0)
        return pid;
    if (pid > 0)
        waitpid(pid, NULL, 0);
    errno = cause;
    return error_system(err, "cannot start %s", program), -1;
}

bool process_wait(pid_t pid, int64_t timeout_ns, int *status) {
    int64_t deadline_ns = clock_now_ns() + timeout_ns;
    for (int64_t pause_ns = NS_PER_MS / 4; waitpid(pid, status, WNOHANG) != pid;) {
        if (clock_now_ns() >= deadline_ns)
            return false;
        clock_sleep(pause_ns);
        if (pause_ns < 16 * NS_PER_MS)
            pause_ns *= 2;
    }
    return true;
}

bool process_stop(pid_t pid, int64_t grace_ns, int *status) {
    kill(pid, SIGCONT); /* first: later it could upset a tracer of the exit, such as LSan */
    kill(pid, SIGTERM);
    if (process_wait(pid, grace_ns, status))
        return true;
    kill(-pid, SIGKILL);
    return process_wait(pid, KILL_WAIT_NS, status);
}

char *process_describe_status(int status) {
    if (!WIFSIGNALED(status))
        return xasprintf("exited with status %d", WEXITSTATUS(status));
    const char *name = sigabbrev_np(WTERMSIG(status));
    return xasprintf("was killed by SIG%s (%s)", name ? name : "?", strsignal(WTERMSIG(status)));
}

/* Reads both pipes to their end, or to the deadline. */
static void drain(int fds[2], struct buffer texts[2], int64_t deadline_ns) {
    while ((fds[0] >= 0 || fds[1] >= 0) && clock_now_ns() < deadline_ns) {
        struct pollfd watched[2] = {{fds[0], POLLIN, 0}, {fds[1], POLLIN, 0}};
        poll(watched, 2, 50);
        for (int i = 0; i < 2; i++) {
            char chunk[4096];
            if (!watched[i].revents)
                continue;
            ssize_t got = TEMP_FAILURE_RETRY(read(fds[i], chunk, sizeof chunk));
            if (got <= 0)
                cleanup_close(&fds[i]);
            else if (texts[i].length < OUTPUT_LIMIT_BYTES)
                buffer_append(&texts[i], chunk, (size_t)got);
        }
    }
}

static bool judge_run(const char *name, pid_t pid, int64_t deadline_ns, const struct buffer *said,
                      struct error *err) {
    int status = 0;
    if (!process_wait(pid, deadline_ns - clock_now_ns(), &status)) {
        kill(-pid, SIGKILL); /* first, or a prompt end would spare its children */
        process_stop(pid, 0, &status);
        return error_set(err, "%s timed out", name);
    }
    if (status == 0)
        return true;
    AUTO_FREE char *ending = process_describe_status(status);
    int length = (int)said->length;
    while (length > 0 && said->data[length - 1] == '\n')
        length--;
    return error_set(err, "%s %s%s%.*s", name, ending, length ? ": " : "", length,
                     buffer_text(said));
}

bool process_run(const struct process_options *options, int64_t timeout_ns, struct buffer *output,
                 struct error *err) {
    int64_t deadline_ns = clock_now_ns() + timeout_ns;
    int out[2] = {-1, -1}, errors[2] = {-1, -1};
    pid_t pid = -1;
    if (pipe2(out, O_CLOEXEC) == 0 && pipe2(errors, O_CLOEXEC) == 0) {
        struct process_options piped = *options;
        piped.output_fd = out[1];
        piped.error_fd = errors[1];
        pid = process_spawn(&piped, err);
    } else {
        error_system(err, "cannot start %s", options->argv[0]);
    }
    cleanup_close(&out[1]);
    cleanup_close(&errors[1]);
    int readers[2] = {out[0], errors[0]};
    struct buffer texts[2] = {{0}, {0}};
    drain(readers, texts, deadline_ns);
    bool ok = pid > 0 && judge_run(options->argv[0], pid, deadline_ns, &texts[1], err);
    if (output)
        buffer_append(output, texts[0].data, texts[0].length);
    for (int i = 0; i < 2; i++) {
        cleanup_close(&readers[i]);
        buffer_release(&texts[i]);
    }
    return ok;
}

void process_yield_on_waking(void) {
    if (sched_getscheduler(0) == SCHED_OTHER)
        sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
}
