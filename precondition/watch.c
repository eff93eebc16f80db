#include "precondition/watch.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/memory.h"

#define TICK_NS (250 * NS_PER_MS)

bool watch_run(const struct watch *watch, struct error *err) {
    AUTO_FREE pthread_t *threads = xcalloc(watch->count, sizeof *threads);
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    size_t started = 0;
    int failure = 0;
    while (started < watch->count &&
           !(failure = pthread_create(&threads[started], NULL, watch->work,
                                      (char *)watch->items + started * watch->item_size)))
        started++;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    for (size_t i = 0; i < started; i++) {
        struct timespec next;
        do {
            watch->tick(watch->context);
            next = clock_timespec(clock_now_ns() + TICK_NS);
        } while (pthread_clockjoin_np(threads[i], NULL, CLOCK_MONOTONIC, &next) == ETIMEDOUT);
    }
    errno = failure;
    return !failure || error_system(err, "cannot start a thread");
}
