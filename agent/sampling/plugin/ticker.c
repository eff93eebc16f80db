#include "agent/sampling/plugin/ticker.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/memory.h"

#define AGENT_FD 3

struct ticker {
    int64_t interval_ns;
    void (*sample)(void *context, struct wire_batch *out);
    void *context;
};

bool ticker_claim_pipe(struct error *err) {
    return fcntl(AGENT_FD, F_SETFD, FD_CLOEXEC) == 0 ||
           error_system(err, "AgentFolder is only for the collectd that mbwu-agent starts");
}

/* A write fails only when the agent has gone, and then this process is about to be ended. */
void ticker_send(struct wire_batch *batch) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    if (batch->lines.length == 0)
        return;
    pthread_mutex_lock(&lock);
    file_write_all(AGENT_FD, batch->lines.data, batch->lines.length);
    pthread_mutex_unlock(&lock);
    buffer_consume(&batch->lines, batch->lines.length);
}

static void *run(void *argument) {
    const struct ticker *ticker = argument;
    struct wire_batch batch = {0};
    for (int64_t due_ns = clock_now_ns();; clock_sleep_until(due_ns)) {
        batch.at_ns = clock_now_ns();
        batch.interval_ns = ticker->interval_ns;
        ticker->sample(ticker->context, &batch);
        ticker_send(&batch);
        due_ns += ((clock_now_ns() - due_ns) / ticker->interval_ns + 1) * ticker->interval_ns;
    }
    return NULL;
}

bool ticker_start(int64_t interval_ns, void (*sample)(void *context, struct wire_batch *out),
                  void *context, struct error *err) {
    struct ticker *ticker = xcalloc(1, sizeof *ticker);
    *ticker = (struct ticker){interval_ns, sample, context};
    /* SIGTERM has to reach collectd's main thread, to cut its sleep short. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t thread;
    int failure = pthread_create(&thread, NULL, run, ticker);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (failure == 0)
        return pthread_detach(thread) == 0;
    free(ticker);
    errno = failure;
    return error_system(err, "cannot start a sampling thread");
}
