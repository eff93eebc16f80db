/* Runs mbwu-kvserver on the medium until the job is stopped. */
#include <fcntl.h>
#include <math.h>
#include <sys/mman.h>
#include <unistd.h>

#include "agent/jobs/child.h"
#include "agent/jobs/function_store.h"
#include "common/clock.h"
#include "common/file.h"

#define GREETING "listening on "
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

static bool start_server(const Api__Order *order, const char *dir, struct child *server,
                         struct error *err) {
    const Api__Store *store = order->job->store;
    AUTO_FREE char *program = process_path_beside_self("mbwu-kvserver");
    AUTO_CLOSE int secret_fd = memory_file(order->job->secret, err);
    AUTO_CLOSE int options_fd = memory_file(store->options_text, err);
    if (secret_fd < 0 || options_fd < 0)
        return false;
    const char *const flags[][2] = {
        {"--dir", dir},
        {"--device", store->raw ? order->device_path : ""},
        {"--fingerprint", store->raw ? order->fingerprint : ""},
        {"--serial", store->raw ? order->serial : ""},
        {"--listen", order->listen},
        {"--secret-file", "/proc/self/fd/0"},
        {"--caching", store->caching_off ? "off" : "normal"},
        {"--engine", store->engine},
        {"--engine-options", store->engine_options},
        {"--table", store->table},
        {"--options", store->options},
        {"--options-file", *store->options_text ? "/proc/self/fd/3" : ""},
    };
    const char *argv[2 * COUNT_OF(flags) + 4] = {program, "--must-exist"};
    size_t count = 2;
    if (store->raw && order->foreign_confirmed)
        argv[count++] = "--erase-foreign";
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        if (*flags[i][1]) {
            argv[count++] = flags[i][0];
            argv[count++] = flags[i][1];
        }
    }
    struct process_options options = {.argv = argv, .input_fd = secret_fd, .extra_fd = options_fd};
    return child_start(server, "mbwu-kvserver", options, order->job, err);
}

bool work_serve(struct worker *worker, const Api__Order *order, struct error *err) {
    if (job_is_of_function(order->job))
        return function_store_serve(worker, order, err);
    bool raw = order->job->store->raw;
    if (raw && !*order->device_path)
        return error_input(err, "a raw store needs a device, and the medium is none");
    const char *dir = raw ? "" : worker_store_dir(worker, order, err);
    struct child server = {0};
    char address[256];
    worker_progress(worker, "opening the store", NAN, NAN);
    if (!dir || !start_server(order, dir, &server, err))
        return false;
    bool ok = child_await_line(&server, GREETING, address, sizeof address, err);
    if (ok) {
        worker_progress(worker, "serving", NAN, NAN);
        worker_say(worker, API__EVENT__KIND__READY, address);
        ok = child_supervise(&server, err);
    }
    struct error later;
    return child_stop(&server, ok ? CLOSE_GRACE_NS : NS_PER_S, ok ? err : &later) && ok;
}
