#include "controller/remote/local.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/interrupt.h"
#include "common/log.h"
#include "common/process.h"
#include "common/random.h"

#define GREETING "listening on "
#define START_TIMEOUT_NS (60 * NS_PER_S)
#define STOP_GRACE_NS (60 * NS_PER_S)

static char *find_program(void) {
    AUTO_FREE char *beside = process_path_beside_self("mbwu-agent");
    return access(beside, X_OK) == 0 ? xstrdup(beside) : process_find("mbwu-agent");
}

static pid_t spawn(const struct agent_address *address, int token_fd, int output_fd,
                   struct error *err) {
    AUTO_FREE char *program = find_program();
    if (!program)
        return error_set(err, "'agent: local' needs mbwu-agent, which is not installed"), -1;
    AUTO_FREE const char **argv = xcalloc(7 + 2 * address->directory_count, sizeof *argv);
    size_t count = 0;
    argv[count++] = program;
    argv[count++] = "--one-time";
    if (address->config) {
        argv[count++] = "--config";
        argv[count++] = address->config;
    }
    if (address->functions_dir) {
        argv[count++] = "--functions-dir";
        argv[count++] = address->functions_dir;
    }
    for (size_t i = 0; i < address->directory_count; i++) {
        argv[count++] = "--directory";
        argv[count++] = address->directories[i];
    }
    struct process_options options = {.argv = argv,
                                      .input_fd = token_fd,
                                      .output_fd = output_fd,
                                      .error_fd = STDERR_FILENO,
                                      .orphan_signal = SIGTERM};
    return process_spawn(&options, err);
}

static bool read_greeting(int fd, struct local_agent *agent) {
    char line[sizeof agent->url];
    size_t length = 0;
    int64_t deadline_ns = clock_now_ns() + START_TIMEOUT_NS;
    while (length < sizeof line && clock_now_ns() < deadline_ns && !interrupt_requested()) {
        if (poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, 100) <= 0)
            continue;
        if (read(fd, &line[length], 1) != 1)
            return false;
        if (line[length++] != '\n')
            continue;
        line[length - 1] = '\0';
        if (!string_starts_with(line, GREETING))
            return false;
        string_copy(agent->url, sizeof agent->url, line + strlen(GREETING));
        return true;
    }
    return false;
}

bool local_agent_start(const struct agent_address *address, struct local_agent *agent,
                       struct error *err) {
    int input[2], output[2];
    random_secret(agent->token, sizeof agent->token);
    if (pipe2(input, O_CLOEXEC) != 0)
        return error_system(err, "cannot start the local agent");
    AUTO_CLOSE int token_fd = input[0];
    bool written = file_write_all(input[1], agent->token, strlen(agent->token));
    close(input[1]);
    if (!written || pipe2(output, O_CLOEXEC) != 0)
        return error_system(err, "cannot start the local agent");
    AUTO_CLOSE int greeting_fd = output[0];
    pid_t pid = spawn(address, token_fd, output[1], err);
    close(output[1]);
    if (pid < 0)
        return false;
    if (read_greeting(greeting_fd, agent)) {
        agent->pid = pid;
        return true;
    }
    int status = 0;
    process_stop(pid, STOP_GRACE_NS, &status);
    bool bad_input = WIFEXITED(status) && WEXITSTATUS(status) == EXIT_BAD_INPUT;
    if (interrupt_check(err))
        error_fill(err, bad_input ? EXIT_BAD_INPUT : EXIT_FAILED, 0,
                   "the local agent did not start");
    return false;
}

void local_agent_stop(struct local_agent *agent) {
    if (!agent->pid)
        return;
    int status = 0;
    bool clean = process_stop(agent->pid, STOP_GRACE_NS, &status) && status == 0;
    agent->pid = 0;
    AUTO_FREE char *program = clean ? NULL : find_program();
    struct process_options options = {.argv = (const char *[]){program, "--clean", NULL}};
    struct error err;
    if (program && !process_run(&options, STOP_GRACE_NS, NULL, &err))
        log_warning("%s", err.message);
}
