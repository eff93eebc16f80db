#include "common/run_queue.h"

#include <dirent.h>
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/memory.h"

struct thread_times {
    long id;
    double cpu_s, wait_s;
};

/* schedstat holds the time on a CPU, the time waiting for one, and the number of turns. A kernel
 * that is not counting gives zeros. */
static bool read_thread(int tasks, const char *thread, struct thread_times *times) {
    char path[sizeof(struct dirent) + sizeof "/schedstat"], text[96], *end;
    snprintf(path, sizeof path, "%s/schedstat", thread);
    AUTO_CLOSE int fd = openat(tasks, path, O_RDONLY | O_CLOEXEC);
    ssize_t length = fd < 0 ? 0 : read(fd, text, sizeof text - 1);
    text[length > 0 ? length : 0] = '\0';
    times->id = strtol(thread, NULL, 10);
    times->cpu_s = clock_seconds(strtoll(text, &end, 10));
    times->wait_s = clock_seconds(strtoll(end, NULL, 10));
    return times->cpu_s > 0;
}

/* For the caller to free. */
static struct thread_times *read_threads(size_t *count) {
    struct thread_times *threads = NULL, times;
    DIR *tasks = opendir("/proc/self/task");
    *count = 0;
    if (!tasks)
        return NULL;
    for (const struct dirent *entry; (entry = readdir(tasks));)
        if (entry->d_name[0] != '.' && read_thread(dirfd(tasks), entry->d_name, &times))
            *ARRAY_PUSH(threads, *count) = times;
    closedir(tasks);
    return threads;
}

static double sum_wait_s(const struct thread_times *threads, size_t count) {
    double sum_s = count ? 0 : NAN;
    for (size_t i = 0; i < count; i++)
        sum_s += threads[i].wait_s;
    return sum_s;
}

double run_queue_wait_s(void) {
    size_t count;
    AUTO_FREE struct thread_times *threads = read_threads(&count);
    return sum_wait_s(threads, count);
}

double run_queue_process_wait_s(pid_t pid) {
    char folder[32];
    struct thread_times times;
    snprintf(folder, sizeof folder, "/proc/%d", (int)pid);
    return read_thread(AT_FDCWD, folder, &times) ? times.wait_s : NAN;
}

static double cpu_s_of(const struct thread_times *threads, size_t count, long id) {
    for (size_t i = 0; i < count; i++)
        if (threads[i].id == id)
            return threads[i].cpu_s;
    return 0;
}

struct run_queue_times run_queue_read(void) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static struct thread_times *earlier;
    static size_t earlier_count;
    static double total_s;
    pthread_mutex_lock(&lock);
    size_t count;
    struct thread_times *threads = read_threads(&count);
    double most_s = 0;
    for (size_t i = 0; i < count; i++)
        most_s = fmax(most_s, threads[i].cpu_s - cpu_s_of(earlier, earlier_count, threads[i].id));
    free(earlier);
    earlier = threads;
    earlier_count = count;
    total_s += most_s;
    struct run_queue_times times = {sum_wait_s(threads, count), count ? total_s : NAN};
    pthread_mutex_unlock(&lock);
    return times;
}
