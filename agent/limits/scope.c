#include "agent/limits/scope.h"

#include <stdlib.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "common/cgroup.h"
#include "common/clock.h"
#include "common/file.h"
#include "common/memory.h"
#include "common/process.h"

#define CGROUP_ROOT "/sys/fs/cgroup"
#define TIMEOUT_NS (25 * NS_PER_S)

static bool ends_with(const char *text, const char *ending) {
    size_t length = strlen(text), ending_length = strlen(ending);
    return length >= ending_length && string_equal(text + length - ending_length, ending);
}

/* Moving a service's main process away would take it from under its unit's control. */
static bool is_a_service(const char *own) {
    const char *started = getenv("SYSTEMD_EXEC_PID");
    return ends_with(own, ".service") &&
           (started ? strtol(started, NULL, 10) == getpid() : getppid() == 1);
}

/* From version 251, systemd marks the folder of a delegated unit. */
static bool is_delegated(const char *own) {
    AUTO_FREE char *folder = xstrdup(own);
    for (char *slash; (slash = strrchr(folder, '/')); *slash = '\0')
        if (ends_with(folder, ".scope") || ends_with(folder, ".service"))
            return getxattr(folder, "user.delegate", NULL, 0) > 0;
    return false;
}

/* The innermost of the system's slices that holds `own`, or the root if none does. */
static char *slice_folder(const char *own) {
    char *folder = xstrdup(own);
    char *end = folder + strlen(CGROUP_ROOT);
    while (*end) {
        char *next = strchrnul(end + 1, '/');
        if (!memmem(end, (size_t)(next - end), ".slice", strlen(".slice")))
            break;
        end = next;
    }
    *end = '\0';
    return folder;
}

/* The scope stays in the slice, but a limit that the user has set further in would be lifted. */
static bool check_no_limit_is_left(const char *own, const char *slice, struct error *err) {
    static const char *const files[] = {"cpu.max", "cpuset.cpus", "memory.max", "memory.high",
                                        "io.max"};
    AUTO_FREE char *folder = xstrdup(own);
    for (; strlen(folder) > strlen(slice); *strrchr(folder, '/') = '\0')
        for (size_t i = 0; i < COUNT_OF(files); i++) {
            AUTO_FREE char *value = file_read_value("%s/%s", folder, files[i]);
            if (value && *value && !string_starts_with(value, "max"))
                return error_set(err,
                                 "leaving %s would lift its %s; give that unit Delegate=yes "
                                 "instead",
                                 folder, files[i]);
        }
    return true;
}

/* Root asks the system's manager, and anyone else asks their own, which chooses the slice. */
static bool start_scope(const char *name, const char *slice, struct error *err) {
    bool root = geteuid() == 0;
    const char *slice_name = "app.slice";
    if (root)
        slice_name = ends_with(slice, ".slice") ? strrchr(slice, '/') + 1 : "system.slice";
    AUTO_FREE char *pid = xasprintf("%d", getpid());
    /* clang-format off */
    const char *const argv[] = {
        "busctl", root ? "--system" : "--user", "call",
        "org.freedesktop.systemd1", "/org/freedesktop/systemd1", "org.freedesktop.systemd1.Manager",
        "StartTransientUnit", "ssa(sv)a(sa(sv))", name, "fail",
        "6", /* properties, each with its name and its D-Bus type */
        "Description", "s", "mbwu agent",
        "PIDs", "au", "1", pid,
        "Slice", "s", slice_name,
        "Delegate", "b", "true",
        "TasksMax", "t", "18446744073709551615",
        "CollectMode", "s", "inactive-or-failed",
        "0", /* further units */
        NULL};
    /* clang-format on */
    return process_run(&(struct process_options){.argv = argv}, TIMEOUT_NS, NULL, err);
}

/* The call returns when the job is queued, which is before the process is moved. */
static bool await_move(const char *name, struct error *err) {
    for (int64_t deadline_ns = clock_now_ns() + TIMEOUT_NS; clock_now_ns() < deadline_ns;) {
        AUTO_FREE char *membership = file_read_value("/proc/self/cgroup");
        if (membership && ends_with(membership, name))
            return true;
        clock_sleep(5 * NS_PER_MS);
    }
    return error_set(err, "systemd did not start %s", name);
}

bool scope_enter(struct error *err) {
    CLEANUP(cgroup_folders_release) struct cgroup_folders folders;
    cgroup_find_own("/proc", &folders);
    const char *own = folders.path[CGROUP_CPU];
    if (access("/run/systemd/system", F_OK) != 0 || !folders.unified[CGROUP_CPU] ||
        !string_starts_with(own, CGROUP_ROOT) || is_a_service(own) || is_delegated(own))
        return true;
    AUTO_FREE char *slice = slice_folder(own);
    AUTO_FREE char *name = xasprintf("mbwu-agent-%d.scope", getpid());
    return (check_no_limit_is_left(own, slice, err) && start_scope(name, slice, err) &&
            await_move(name, err)) ||
           error_context(err, "the agent has no systemd scope of its own, so its limits may be "
                              "refused or lost");
}
