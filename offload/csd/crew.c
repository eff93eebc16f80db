#include "offload/csd/crew.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>

#include "common/interrupt.h"
#include "common/memory.h"

struct crew {
    crew_task *task;
    void *context;
    size_t count;
    atomic_size_t next;
    atomic_bool failed;
    struct error *err;
};

static void fail(struct crew *crew, const struct error *err) {
    if (!atomic_exchange(&crew->failed, true))
        *crew->err = *err;
}

static void *work(void *context) {
    struct crew *crew = context;
    struct error err;
    for (size_t index; !crew->failed && (index = crew->next++) < crew->count;)
        if (!interrupt_check(&err) || !crew->task(crew->context, index, &err))
            fail(crew, &err);
    return NULL;
}

bool crew_run(size_t threads, size_t count, crew_task *task, void *context, struct error *err) {
    struct crew crew = {.task = task, .context = context, .count = count, .err = err};
    AUTO_FREE pthread_t *others = xcalloc(threads + 1, sizeof *others);
    size_t started = 0;
    while (started + 1 < threads && started + 1 < count && !crew.failed) {
        struct error refusal;
        errno = pthread_create(&others[started], NULL, work, &crew);
        if (errno == 0) {
            started++;
        } else {
            error_system(&refusal, "cannot start %zu threads", threads);
            fail(&crew, &refusal);
        }
    }
    work(&crew);
    while (started > 0)
        pthread_join(others[--started], NULL);
    return !crew.failed;
}
