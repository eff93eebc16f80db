#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>

#include "common/clock.h"
#include "common/run_queue.h"
#include "tests/unit/check.h"

#define THREADS 3
#define WORK_NS (40 * NS_PER_MS)

static pthread_barrier_t barrier;

static void *spin(void *unused) {
    pthread_barrier_wait(&barrier);
    while (clock_read_ns(CLOCK_THREAD_CPUTIME_ID) < WORK_NS)
        ;
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    return unused;
}

/* Even if each runs to its end in turn, the second waits for the first and the third for both. */
static void threads_on_one_cpu_wait_for_each_other(void **state) {
    (void)state;
    int64_t start_ns = clock_now_ns();
    double before_s = run_queue_wait_s();
    if (isnan(before_s)) {
        puts("this kernel keeps no schedstat");
        skip();
    }
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    assert_int_equal(sched_setaffinity(0, sizeof one, &one), 0);
    pthread_t threads[THREADS];
    pthread_barrier_init(&barrier, NULL, THREADS + 1);
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, spin, NULL), 0);
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    double waited_s = run_queue_wait_s() - before_s;
    assert_true(waited_s >= 2 * clock_seconds(WORK_NS));
    assert_true(waited_s <= (THREADS + 1) * clock_seconds(clock_now_ns() - start_ns));
    pthread_barrier_wait(&barrier);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(threads_on_one_cpu_wait_for_each_other)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
