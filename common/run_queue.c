#include "common/run_queue.h"

#include <dirent.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/clock.h"

/* schedstat holds the time on a CPU, the time waiting for one, and the number of turns. A kernel
 * that is not counting gives zeros. */
static double thread_wait_s(int tasks, const char *thread) {
    char path[sizeof(struct dirent) + sizeof "/schedstat"], text[96], *end;
    snprintf(path, sizeof path, "%s/schedstat", thread);
    int fd = openat(tasks, path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return NAN;
    ssize_t length = read(fd, text, sizeof text - 1);
    close(fd);
    text[length > 0 ? length : 0] = '\0';
    return strtoll(text, &end, 10) > 0 ? clock_seconds(strtoll(end, NULL, 10)) : NAN;
}

double run_queue_wait_s(void) {
    DIR *tasks = opendir("/proc/self/task");
    if (!tasks)
        return NAN;
    double sum_s = NAN;
    for (const struct dirent *entry; (entry = readdir(tasks));) {
        double wait_s = entry->d_name[0] == '.' ? NAN : thread_wait_s(dirfd(tasks), entry->d_name);
        if (!isnan(wait_s))
            sum_s = isnan(sum_s) ? wait_s : sum_s + wait_s;
    }
    closedir(tasks);
    return sum_s;
}

double run_queue_process_wait_s(pid_t pid) {
    char folder[32];
    snprintf(folder, sizeof folder, "/proc/%d", (int)pid);
    return thread_wait_s(AT_FDCWD, folder);
}
