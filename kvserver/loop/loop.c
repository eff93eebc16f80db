/* Each turn, a loop starts its new fibers, resumes those whose operations are complete, hands
 * their next operations to the kernel, and only then runs a few tasks. So a task never holds back
 * the reply to the request that made it, but it does delay whatever comes next on its core. With
 * nothing to do the loop sleeps in the kernel rather than poll, so its CPU time tells its use.
 *
 * Waking a core costs the waker a good part of what a task costs. So while other threads keep
 * posting to a loop, it only naps, and finds their tasks by itself.
 *
 * A fiber stays on its loop. Other threads reach a loop only through its two queues and its bell.
 */
#include "kvserver/loop/loop.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/memory.h"
#include "kvserver/loop/fiber.h"
#include "kvserver/loop/ring.h"

#define SUBMISSION_ENTRIES 256
#define COMPLETION_ENTRIES 8192
#define TASKS_PER_TURN 8
#define NAP_NS NS_PER_MS

enum rest { AWAKE, NAPPING, ASLEEP };

struct waiter {
    struct fiber *fiber;
    int result;
};

struct loop {
    unsigned number;
    pthread_t thread;
    clockid_t cpu_clock;
    bool started, has_ring;
    struct io_uring ring;
    int bell_fd;
    struct waiter bell; /* stands for the bell's poll, in the ring */
    _Atomic enum rest rest;
    _Atomic bool stopping, posted_to; /* by another thread, since it last rested */
    _Atomic unsigned fibers;
    _Atomic size_t backlog;

    pthread_mutex_t lock; /* for all that follows */
    struct fiber **arrivals;
    _Atomic size_t arrival_count;
    struct loop_task *first_task, *last_task;
    size_t queued_bytes;
};

struct loops {
    size_t queue_bytes;
    unsigned count;
    struct loop each[];
};

static _Thread_local struct loop *own;

int loop_current(void) {
    return own ? (int)own->number : -1;
}

/* The kernel may be short of memory for a while. Anything else is a fault in this program, and
 * every fiber would wait for ever. */
static void check_submission(int result) {
    if (result >= 0 || result == -EINTR || result == -EAGAIN || result == -EBUSY ||
        result == -ENOMEM || result == -ETIME)
        return;
    log_error("an event loop's io_uring failed: %s", strerror(-result));
    abort();
}

struct io_uring_sqe *ring_entry(unsigned count) {
    while (io_uring_sq_space_left(&own->ring) < count)
        check_submission(io_uring_submit(&own->ring));
    return io_uring_get_sqe(&own->ring);
}

int ring_await(struct io_uring_sqe *entry) {
    struct waiter waiter = {.fiber = fiber_current()};
    io_uring_sqe_set_data(entry, &waiter);
    fiber_yield();
    return waiter.result;
}

static void resume(struct loop *loop, struct fiber *fiber) {
    if (!fiber_resume(fiber))
        loop->fibers--;
}

static void start_arrivals(struct loop *loop) {
    if (!loop->arrival_count)
        return;
    pthread_mutex_lock(&loop->lock);
    AUTO_FREE struct fiber **arrivals = loop->arrivals;
    size_t count = atomic_exchange(&loop->arrival_count, 0);
    loop->arrivals = NULL;
    pthread_mutex_unlock(&loop->lock);
    for (size_t i = 0; i < count; i++)
        resume(loop, arrivals[i]);
}

static void listen_for_bell(struct loop *loop) {
    eventfd_t unused;
    eventfd_read(loop->bell_fd, &unused);
    if (!loop->has_ring)
        return;
    struct io_uring_sqe *entry = ring_entry(1);
    io_uring_prep_poll_add(entry, loop->bell_fd, POLLIN);
    io_uring_sqe_set_data(entry, &loop->bell);
}

static void resume_completed(struct loop *loop) {
    struct io_uring_cqe *completion;
    for (unsigned left = io_uring_cq_ready(&loop->ring);
         left && io_uring_peek_cqe(&loop->ring, &completion) == 0; left--) {
        struct waiter *waiter = io_uring_cqe_get_data(completion);
        int result = completion->res;
        io_uring_cqe_seen(&loop->ring, completion);
        if (waiter == &loop->bell) {
            listen_for_bell(loop);
        } else if (waiter) {
            waiter->result = result;
            resume(loop, waiter->fiber);
        }
    }
}

static struct loop_task *take_task(struct loop *loop) {
    pthread_mutex_lock(&loop->lock);
    struct loop_task *task = loop->first_task;
    loop->first_task = task->next;
    loop->queued_bytes -= task->bytes;
    pthread_mutex_unlock(&loop->lock);
    return task;
}

static void run_tasks(struct loop *loop) {
    if (loop->backlog && loop->has_ring)
        check_submission(io_uring_submit(&loop->ring));
    for (unsigned i = 0; i < TASKS_PER_TURN && loop->backlog; i++) {
        struct loop_task *task = take_task(loop);
        task->run(task);
        free(task);
        loop->backlog--;
    }
}

static bool is_finished(const struct loop *loop) {
    return loop->stopping && !loop->fibers && !loop->backlog;
}

static void wait_in_ring(struct loop *loop, enum rest rest) {
    struct io_uring_cqe *first;
    struct __kernel_timespec nap = {.tv_nsec = NAP_NS};
    check_submission(rest == AWAKE
                         ? io_uring_submit_and_get_events(&loop->ring)
                         : io_uring_submit_and_wait_timeout(&loop->ring, &first, 1,
                                                            rest == NAPPING ? &nap : NULL, NULL));
}

/* `rest` is set before the queues are looked at, and a sender fills a queue before it looks at
 * `rest`, so one of the two always sees the other. */
static void await_events(struct loop *loop) {
    enum rest rest = loop->posted_to ? NAPPING : ASLEEP;
    loop->rest = rest;
    if (loop->backlog || loop->arrival_count || is_finished(loop))
        loop->rest = rest = AWAKE;
    else
        loop->posted_to = false;
    if (loop->has_ring) {
        wait_in_ring(loop, rest);
    } else if (rest != AWAKE) {
        struct pollfd bell = {.fd = loop->bell_fd, .events = POLLIN};
        poll(&bell, 1, rest == NAPPING ? (int)(NAP_NS / NS_PER_MS) : -1);
        listen_for_bell(loop);
    }
    loop->rest = AWAKE;
}

static void wake(struct loop *loop, bool urgent) {
    enum rest rest = loop->rest;
    if (rest == ASLEEP || (rest == NAPPING && urgent))
        eventfd_write(loop->bell_fd, 1);
}

static void *turn(void *argument) {
    struct loop *loop = own = argument;
    listen_for_bell(loop);
    while (!is_finished(loop)) {
        await_events(loop);
        start_arrivals(loop);
        if (loop->has_ring)
            resume_completed(loop);
        run_tasks(loop);
    }
    return NULL;
}

/* Before Linux 5.7, a receive that must wait would take up a kernel thread. */
static bool open_ring(struct io_uring *ring, unsigned flags) {
    struct io_uring_params parameters = {.flags = flags | IORING_SETUP_CQSIZE,
                                         .cq_entries = COMPLETION_ENTRIES};
    if (io_uring_queue_init_params(SUBMISSION_ENTRIES, ring, &parameters) != 0)
        return false;
    if (parameters.features & IORING_FEAT_FAST_POLL)
        return true;
    io_uring_queue_exit(ring);
    return false;
}

static bool start_loop(struct loop *loop, unsigned core, struct error *err) {
    pthread_mutex_init(&loop->lock, NULL);
    if ((loop->bell_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) < 0)
        return error_system(err, "cannot start an event loop");
    loop->has_ring = open_ring(&loop->ring, IORING_SETUP_COOP_TASKRUN) || open_ring(&loop->ring, 0);
    cpu_set_t set;
    CPU_ZERO(&set);
    CPU_SET(core, &set);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof set, &set);
    errno = pthread_create(&loop->thread, &attributes, turn, loop);
    loop->started = errno == 0 || error_system(err, "cannot start an event loop on core %u", core);
    pthread_attr_destroy(&attributes);
    if (!loop->started)
        return false;
    AUTO_FREE char *name = xasprintf("loop:%u", core);
    pthread_setname_np(loop->thread, name);
    pthread_getcpuclockid(loop->thread, &loop->cpu_clock);
    return true;
}

struct loops *loops_start(const struct core_list *cores, size_t queue_bytes, struct error *err) {
    struct loops *loops = xcalloc(1, sizeof *loops + cores->count * sizeof *loops->each);
    loops->queue_bytes = queue_bytes;
    for (unsigned i = 0; i < cores->count; i++) {
        loops->each[loops->count++].number = i;
        if (!start_loop(&loops->each[i], cores->ids[i], err)) {
            loops_stop(loops);
            return NULL;
        }
    }
    return loops;
}

void loops_stop(struct loops *loops) {
    for (unsigned i = 0; loops && i < loops->count; i++) {
        struct loop *loop = &loops->each[i];
        loop->stopping = true;
        wake(loop, true);
        if (loop->started)
            pthread_join(loop->thread, NULL);
        if (loop->has_ring)
            io_uring_queue_exit(&loop->ring);
        cleanup_close(&loop->bell_fd);
    }
    free(loops);
}

bool loops_run_fibers(const struct loops *loops) {
    for (unsigned i = 0; i < loops->count; i++)
        if (!loops->each[i].has_ring)
            return false;
    return true;
}

bool loops_spawn(struct loops *loops, void (*run)(void *argument), void *argument) {
    struct fiber *fiber = loops_run_fibers(loops) ? fiber_new(run, argument) : NULL;
    if (!fiber)
        return false;
    struct loop *loop = loops->each;
    for (unsigned i = 1; i < loops->count; i++)
        if (loops->each[i].fibers < loop->fibers)
            loop = &loops->each[i];
    loop->fibers++;
    pthread_mutex_lock(&loop->lock);
    size_t count = loop->arrival_count;
    *ARRAY_PUSH(loop->arrivals, count) = fiber;
    loop->arrival_count = count;
    pthread_mutex_unlock(&loop->lock);
    wake(loop, true);
    return true;
}

bool loops_post(struct loops *loops, unsigned number, struct loop_task *task) {
    struct loop *loop = &loops->each[number];
    pthread_mutex_lock(&loop->lock);
    bool fits = loop->queued_bytes + task->bytes <= loops->queue_bytes;
    if (fits) {
        task->next = NULL;
        *(loop->first_task ? &loop->last_task->next : &loop->first_task) = task;
        loop->last_task = task;
        loop->queued_bytes += task->bytes;
        loop->backlog++;
    }
    bool filling = loop->queued_bytes > loops->queue_bytes / 2;
    pthread_mutex_unlock(&loop->lock);
    if (fits && loop != own) {
        loop->posted_to = true;
        wake(loop, filling);
    }
    return fits;
}

size_t loops_backlog(const struct loops *loops) {
    size_t tasks = 0;
    for (unsigned i = 0; i < loops->count; i++)
        tasks += loops->each[i].backlog;
    return tasks;
}

int64_t loops_cpu_ns(const struct loops *loops, unsigned loop) {
    return clock_read_ns(loops->each[loop].cpu_clock);
}
