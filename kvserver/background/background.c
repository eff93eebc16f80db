/* The paper's monitoring module. A core's use is its loop's CPU time, and that of any session which
 * ran on it in a thread of its own. */
#include "kvserver/background/background.h"

#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/memory.h"
#include "kvserver/background/dedup.h"

struct background {
    enum policy policy;
    uint64_t window_requests;
    struct core_list cores;
    struct loops *loops;
    struct dedup *dedup;
    _Atomic uint64_t tasks, task_ns, migrations, overflows;

    pthread_mutex_t lock; /* for all that follows */
    struct scheduler *scheduler;
    uint64_t requests;
    struct core_use uses[CPU_SETSIZE];
    int64_t loop_cpu_ns[CPU_SETSIZE]; /* when the window began */
};

struct dedup_task {
    struct loop_task base;
    struct background *background;
    size_t length;
    char value[];
};

/* Each store of a machine starts its list elsewhere, or all first connections would share a core.
 */
static void choose_cores(const struct core_list *given, struct core_list *cores) {
    struct core_list allowed;
    cores_allowed(NULL, &allowed);
    *cores = given->count ? *given : allowed;
    for (unsigned i = 0; !given->count && i < allowed.count; i++)
        cores->ids[i] = allowed.ids[(i + (unsigned)getpid()) % allowed.count];
}

struct background *background_start(const struct tuning *tuning, struct error *err) {
    struct background *background = xcalloc(1, sizeof *background);
    background->policy = tuning->policy;
    background->window_requests = tuning->window_requests;
    choose_cores(&tuning->cores, &background->cores);
    pthread_mutex_init(&background->lock, NULL);
    background->scheduler =
        scheduler_new(tuning->policy, background->cores.count, random_fresh_seed());
    if (tuning->policy != POLICY_NONE)
        background->dedup = dedup_new(tuning->chunk_bytes, tuning->table_bytes);
    background->loops = loops_start(&background->cores, tuning->queue_bytes, err);
    if (background->loops)
        return background;
    background_stop(background);
    return NULL;
}

void background_stop(struct background *background) {
    if (!background)
        return;
    loops_stop(background->loops);
    dedup_free(background->dedup);
    free(background->scheduler);
    free(background);
}

struct loops *background_loops(const struct background *background) {
    return background->loops;
}

static void end_window(struct background *background) {
    for (unsigned core = 0; core < background->cores.count; core++) {
        int64_t cpu_ns = loops_cpu_ns(background->loops, core);
        background->uses[core].busy_ns += cpu_ns - background->loop_cpu_ns[core];
        background->loop_cpu_ns[core] = cpu_ns;
    }
    scheduler_observe(background->scheduler, background->uses);
    memset(background->uses, 0, background->cores.count * sizeof *background->uses);
}

static unsigned calling_core(const struct background *background) {
    int core = loop_current();
    if (core < 0)
        core = cores_find(&background->cores, sched_getcpu());
    return core < 0 ? 0 : (unsigned)core;
}

/* Counts the request, and gives the core for a task of it. */
static unsigned track(struct background *background, unsigned core, int64_t *thread_cpu_ns) {
    int64_t spent_ns = 0;
    if (loop_current() < 0) {
        int64_t now_ns = clock_read_ns(CLOCK_THREAD_CPUTIME_ID);
        spent_ns = *thread_cpu_ns ? now_ns - *thread_cpu_ns : 0;
        *thread_cpu_ns = now_ns;
    }
    pthread_mutex_lock(&background->lock);
    background->uses[core].requests++;
    background->uses[core].busy_ns += spent_ns;
    unsigned chosen = scheduler_choose(background->scheduler, core);
    if (++background->requests % background->window_requests == 0)
        end_window(background);
    pthread_mutex_unlock(&background->lock);
    return chosen;
}

static void run_task(struct loop_task *base) {
    struct dedup_task *task = (struct dedup_task *)base;
    struct background *background = task->background;
    int64_t start_ns = clock_now_ns();
    dedup_add(background->dedup, (struct slice){task->value, task->length});
    background->task_ns += (uint64_t)(clock_now_ns() - start_ns);
    background->tasks++;
}

void background_after_request(struct background *background, const struct slice *written,
                              int64_t *thread_cpu_ns) {
    if (background->policy == POLICY_NONE)
        return;
    unsigned core = calling_core(background);
    unsigned chosen =
        background->policy == POLICY_SAME_CORE ? core : track(background, core, thread_cpu_ns);
    if (!written || !written->length)
        return;
    size_t bytes = sizeof(struct dedup_task) + written->length;
    struct dedup_task *task = xrealloc(NULL, bytes);
    *task = (struct dedup_task){{.run = run_task, .bytes = bytes}, background, written->length};
    memcpy(task->value, written->data, written->length);
    if (loops_post(background->loops, chosen, &task->base)) {
        background->migrations += chosen != core;
        return;
    }
    run_task(&task->base);
    free(task);
    background->overflows++;
}

void background_read_counters(struct background *background, double counters[STORE_COUNTERS]) {
    if (loop_current() >= 0)
        counters[STORE_EVENT_LOOPS] = background->cores.count;
    if (background->policy == POLICY_NONE)
        return;
    counters[STORE_BACKLOG_TASKS] = (double)loops_backlog(background->loops);
    counters[STORE_MIGRATIONS] = (double)background->migrations;
    counters[STORE_OVERFLOWS] = (double)background->overflows;
    counters[STORE_BACKGROUND_TASKS] = (double)background->tasks;
    counters[STORE_BACKGROUND_S] = clock_seconds((int64_t)background->task_ns);
    dedup_read_counters(background->dedup, counters);
}
