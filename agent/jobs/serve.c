/* Runs mbwu-kvserver on the medium until the job is stopped. */
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "agent/jobs/worker.h"
#include "common/clock.h"
#include "common/file.h"
#include "common/interrupt.h"
#include "common/process.h"

#define GREETING "listening on "
#define WATCH_MS 100
/* The agent's own grace for the whole job is the one that counts. */
#define CLOSE_GRACE_NS (3600 * NS_PER_S)

/* A file with no name, so that neither the secret nor the options touch a disk. */
static int memory_file(const char *text, struct error *err) {
    int fd = memfd_create("mbwu", MFD_CLOEXEC);
    if (fd < 0 || !file_write_all(fd, text, strlen(text)) || lseek(fd, 0, SEEK_SET) != 0) {
        error_system(err, "cannot make a file in memory");
        cleanup_close(&fd);
    }
    return fd;
}

static pid_t spawn_server(const Api__Order *order, const char *dir, int output_fd,
                          struct error *err) {
    const Api__Store *store = order->job->store;
    AUTO_FREE char *program = process_path_beside_self("mbwu-kvserver");
    AUTO_CLOSE int secret_fd = memory_file(order->job->secret, err);
    AUTO_CLOSE int options_fd = memory_file(store->options_text, err);
    if (secret_fd < 0 || options_fd < 0)
        return -1;
    const char *const flags[][2] = {
        {"--dir", dir},
        {"--listen", order->listen},
        {"--secret-file", "/proc/self/fd/0"},
        {"--caching", store->caching_off ? "off" : "normal"},
        {"--engine", store->engine},
        {"--table", store->table},
        {"--options", store->options},
        {"--options-file", *store->options_text ? "/proc/self/fd/3" : ""},
    };
    const char *argv[2 * COUNT_OF(flags) + 3] = {program, "--must-exist"};
    for (size_t i = 0, count = 2; i < COUNT_OF(flags); i++) {
        if (*flags[i][1]) {
            argv[count++] = flags[i][0];
            argv[count++] = flags[i][1];
        }
    }
    struct process_options options = {.argv = argv,
                                      .input_fd = secret_fd,
                                      .output_fd = output_fd,
                                      .error_fd = STDERR_FILENO,
                                      .extra_fd = options_fd};
    return process_spawn(&options, err);
}

/* Passes on the server's address, and returns when it closes its output or the job is stopped. */
static void watch(struct worker *worker, int output_fd) {
    char line[256];
    size_t length = 0;
    while (!interrupt_requested()) {
        struct pollfd output = {.fd = output_fd, .events = POLLIN};
        if (poll(&output, 1, WATCH_MS) <= 0)
            continue;
        if (read(output_fd, &line[length], 1) != 1)
            return;
        if (line[length] != '\n' && length + 1 < sizeof line) {
            length++;
            continue;
        }
        line[length] = '\0';
        length = 0;
        if (string_starts_with(line, GREETING)) {
            worker_progress(worker, "serving", NAN, NAN);
            worker_say(worker, API__EVENT__KIND__READY, line + strlen(GREETING));
        }
    }
}

bool work_serve(struct worker *worker, const Api__Order *order, struct error *err) {
    const char *dir = worker_store_dir(worker, order, err);
    int ends[2];
    if (!dir)
        return false;
    if (pipe2(ends, O_CLOEXEC) != 0)
        return error_system(err, "cannot start mbwu-kvserver");
    AUTO_CLOSE int output_fd = ends[0];
    worker_progress(worker, "opening the store", NAN, NAN);
    pid_t server = spawn_server(order, dir, ends[1], err);
    close(ends[1]);
    if (server < 0)
        return false;
    watch(worker, output_fd);
    int status = 0;
    if (process_stop(server, CLOSE_GRACE_NS, &status) && interrupt_requested() &&
        (status == 0 || status == SIGTERM))
        return true;
    AUTO_FREE char *ending = process_describe_status(status);
    return error_set(err, "mbwu-kvserver %s", ending);
}
