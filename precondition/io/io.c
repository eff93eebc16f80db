/* Each thread owns a queue, its memory and its generators, and sends a new request whenever one
 * ends. The clock starts once all are set up, so that no set-up is measured. */
#include "precondition/io/io.h"

#include <errno.h>
#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "common/clock.h"
#include "common/interrupt.h"
#include "common/memory.h"
#include "common/random.h"
#include "precondition/io/noise.h"
#include "precondition/io/queue.h"
#include "precondition/watch.h"

#define WAIT_NS (200 * NS_PER_MS)
#define STALL_NS (60 * NS_PER_S)
#define STALL_WHEN_STOPPING_NS (5 * NS_PER_S)
#define HUGE_PAGE_BYTES (2U << 20)
/* Making data takes time, during which the queue drains; so requests go out after this much. */
#define BATCH_BYTES (512U << 10)

/* Best first. */
static const struct queue_kind *const queue_kinds[] = {&queue_uring, &queue_aio, &queue_threads};

struct run {
    const struct io_job *job;
    const struct precondition_progress *progress;
    int fd;
    struct lane *lanes;
    _Atomic unsigned ready;
    _Atomic int64_t start_ns;
    _Atomic bool stop;
};

/* One thread's work. */
struct lane {
    struct run *run;
    const struct queue_kind *kind;
    void *queue;
    char *memory;
    struct io_request *requests, **idle, **batch;
    unsigned idle_count;
    struct random random;
    struct noise noise;
    struct histogram *latency;
    _Atomic uint64_t sent_bytes;
    struct io_result result;
    bool failed;
    struct error err;
};

static bool lane_open(struct lane *lane, struct error *err) {
    const struct io_job *job = lane->run->job;
    size_t slot_bytes = roundup(job->block_bytes, 4096U);
    size_t bytes = roundup(slot_bytes * job->depth, HUGE_PAGE_BYTES);
    lane->requests = xcalloc(job->depth, sizeof *lane->requests);
    lane->idle = xcalloc(job->depth, sizeof *lane->idle);
    lane->batch = xcalloc(job->depth, sizeof *lane->batch);
    lane->idle_count = job->depth;
    lane->memory = aligned_alloc(HUGE_PAGE_BYTES, bytes);
    if (!lane->memory)
        return error_system(err, "cannot allocate buffers");
    /* In a huge page a large request is one segment. */
    madvise(lane->memory, bytes, MADV_HUGEPAGE);
    memset(lane->memory, 0, bytes);
    for (unsigned i = 0; i < job->depth; i++) {
        lane->requests[i].bytes = lane->memory + i * slot_bytes;
        lane->idle[i] = &lane->requests[i];
    }
    struct queue_setup setup = {lane->run->fd, job->depth, lane->memory, bytes};
    for (size_t i = 0; i < COUNT_OF(queue_kinds) && !lane->queue; i++) {
        lane->kind = queue_kinds[i];
        lane->queue = lane->kind->open(&setup);
    }
    return lane->queue || error_set(err, "cannot keep %u requests in flight", job->depth);
}

static void lane_close(struct lane *lane) {
    /* The kernel may yet write into the memory of a request that never ended. */
    if (lane->idle_count != lane->run->job->depth)
        return;
    if (lane->queue)
        lane->kind->close(lane->queue);
    free(lane->memory);
    free(lane->requests);
    free(lane->idle);
    free(lane->batch);
}

/* True for the first failure alone, whose error is the one to keep. */
static bool lane_fail(struct lane *lane) {
    bool first = !lane->failed;
    lane->failed = true;
    lane->run->stop = true;
    return first;
}

static bool has_more(const struct lane *lane, int64_t now_ns) {
    const struct run *run = lane->run;
    return !run->stop && (!run->job->total_bytes || lane->sent_bytes < run->job->total_bytes) &&
           (!run->job->duration_ns || now_ns - run->start_ns < run->job->duration_ns);
}

static void prepare_request(struct lane *lane, struct io_request *request) {
    const struct io_job *job = lane->run->job;
    uint64_t length = job->block_bytes, sent_bytes = lane->sent_bytes;
    if (job->total_bytes)
        length = MIN(length, job->total_bytes - sent_bytes);
    if (job->sequential) {
        request->offset = lane->result.next_bytes;
        length = MIN(length, job->range_bytes - request->offset);
        lane->result.next_bytes = (request->offset + length) % job->range_bytes;
    } else {
        request->offset =
            random_below(&lane->random, job->range_bytes / job->block_bytes) * job->block_bytes;
    }
    request->length = length;
    request->write = random_below(&lane->random, 100) >= job->read_percent;
    if (request->write && !job->zeros)
        noise_fill(&lane->noise, request->bytes, length);
    atomic_store_explicit(&lane->sent_bytes, sent_bytes + length, memory_order_relaxed);
}

static unsigned prepare_batch(struct lane *lane, int64_t now_ns) {
    unsigned count = 0;
    for (size_t bytes = 0; lane->idle_count && bytes < BATCH_BYTES && has_more(lane, now_ns);) {
        struct io_request *request = lane->batch[count++] = lane->idle[--lane->idle_count];
        prepare_request(lane, request);
        bytes += request->length;
    }
    int64_t sent_ns = lane->latency ? clock_now_ns() : 0;
    for (unsigned i = 0; i < count; i++)
        lane->batch[i]->sent_ns = sent_ns;
    return count;
}

static void count_request(struct lane *lane, struct io_request *request, int64_t now_ns) {
    lane->idle[lane->idle_count++] = request;
    if (request->outcome != (int)request->length && lane_fail(lane))
        error_fill(&lane->err, EXIT_FAILED, request->outcome < 0 ? -request->outcome : EIO,
                   "a %s of %u bytes at byte %" PRIu64 " failed", request->write ? "write" : "read",
                   request->length, request->offset);
    struct io_result *result = &lane->result;
    ++*(request->write ? &result->writes : &result->reads);
    *(request->write ? &result->written_bytes : &result->read_bytes) += request->length;
    if (lane->latency)
        histogram_record(lane->latency, now_ns - request->sent_ns);
}

static void lane_drive(struct lane *lane) {
    struct run *run = lane->run;
    int64_t now_ns = clock_now_ns(), last_end_ns = now_ns;
    while (has_more(lane, now_ns) || lane->idle_count < run->job->depth) {
        unsigned count = prepare_batch(lane, now_ns);
        bool full = lane->idle_count == 0 || count == 0;
        int ended = lane->kind->exchange(lane->queue, lane->batch, count, full ? WAIT_NS : 0);
        now_ns = clock_now_ns();
        for (int i = 0; i < ended; i++)
            count_request(lane, lane->batch[i], now_ns);
        if (ended > 0)
            last_end_ns = now_ns;
        if (ended < 0 || now_ns - last_end_ns > (run->stop ? STALL_WHEN_STOPPING_NS : STALL_NS)) {
            if (lane_fail(lane))
                error_fill(&lane->err, EXIT_FAILED, ended < 0 ? -ended : ETIMEDOUT,
                           "the device stopped answering");
            break;
        }
    }
    lane->result.elapsed_ns = last_end_ns - run->start_ns;
}

static void *lane_work(void *item) {
    struct lane *lane = item;
    struct run *run = lane->run;
    if (!lane_open(lane, &lane->err))
        lane_fail(lane);
    if (++run->ready == run->job->threads)
        run->start_ns = clock_now_ns();
    while (!run->start_ns && !run->stop)
        clock_sleep(20 * NS_PER_US);
    if (!lane->failed)
        lane_drive(lane);
    lane_close(lane);
    return NULL;
}

static void report(void *context) {
    struct run *run = context;
    const struct io_job *job = run->job;
    if (interrupt_requested())
        run->stop = true;
    double fraction = 0;
    if (job->total_bytes)
        fraction = (double)run->lanes->sent_bytes / (double)job->total_bytes;
    else if (run->start_ns)
        fraction = (double)(clock_now_ns() - run->start_ns) / (double)job->duration_ns;
    if (run->progress)
        run->progress->report(run->progress->context, job->step, MIN(fraction, 1));
}

static void add_lane(struct io_result *result, const struct lane *lane) {
    result->reads += lane->result.reads;
    result->writes += lane->result.writes;
    result->read_bytes += lane->result.read_bytes;
    result->written_bytes += lane->result.written_bytes;
    result->elapsed_ns = MAX(result->elapsed_ns, lane->result.elapsed_ns);
    result->next_bytes = lane->result.next_bytes;
    if (lane->kind && (!result->engine || lane->kind != queue_kinds[0]))
        result->engine = lane->kind->name;
    if (lane->latency)
        histogram_merge(lane->run->job->latency, lane->latency);
}

bool io_run(struct guard *guard, const struct io_job *job,
            const struct precondition_progress *progress, struct io_result *result,
            struct error *err) {
    *result = (struct io_result){0};
    if (job->range_bytes < job->block_bytes)
        return error_input(err, "the device is too small for blocks of %u bytes", job->block_bytes);
    AUTO_FREE struct lane *lanes = xcalloc(job->threads, sizeof *lanes);
    struct run run = {
        .job = job, .progress = progress, .fd = guard_descriptor(guard), .lanes = lanes};
    for (unsigned i = 0; i < job->threads; i++) {
        lanes[i] = (struct lane){.run = &run,
                                 .random = {random_derive(job->seed, 2 * i)},
                                 .latency = job->latency ? xcalloc(1, sizeof *job->latency) : NULL,
                                 .result.next_bytes = job->start_bytes};
        noise_seed(&lanes[i].noise, random_derive(job->seed, 2 * i + 1));
    }
    struct watch watch = {lane_work, lanes, job->threads, sizeof *lanes, report, &run};
    bool ok = watch_run(&watch, err) && interrupt_check(err);
    for (unsigned i = 0; i < job->threads; i++) {
        add_lane(result, &lanes[i]);
        free(lanes[i].latency);
        if (ok && lanes[i].failed) {
            *err = lanes[i].err;
            ok = false;
        }
    }
    return ok;
}
