#include "agent/jobs/experiment.h"

#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "agent/jobs/extra_io.h"
#include "agent/jobs/round.h"
#include "common/clock.h"

#define MIN_IO_THREADS 8
#define MAX_IO_THREADS 128

static const struct {
    enum store_counter own;
    const char *offered, *extra;
} io_counters[IO_DIRECTIONS] = {
    [IO_READ] = {STORE_PROCESS_READ_BYTES, "offered_read_bytes", "extra_read_bytes"},
    [IO_WRITE] = {STORE_PROCESS_WRITTEN_BYTES, "offered_written_bytes", "extra_written_bytes"},
};

struct experiment {
    struct driver *driver;
    struct extra_io *io; /* NULL in the experiment with CPU */
    bool extra;          /* the round under way has the extra load */
    double offered_per_s[IO_DIRECTIONS];
    /* What the store used in the plain rounds and the warm-up. */
    double seconds, operations, cpu_s, bytes[IO_DIRECTIONS];
};

struct experiment *experiment_start(struct worker *worker, const Api__Order *order,
                                    Api__Experiment kind, struct driver *driver, unsigned threads) {
    struct extra_io *io = NULL;
    if (kind == API__EXPERIMENT__EXTRA_IO && !*order->job->server) {
        struct error elsewhere; /* the store has been opened there, so this cannot happen */
        bool raw = order->job->store->raw;
        const char *dir = raw ? NULL : worker_store_dir(worker, order, &elsewhere);
        if (raw || dir)
            io = extra_io_start(dir, raw ? order->device_path : NULL,
                                MIN(MAX(threads, MIN_IO_THREADS), MAX_IO_THREADS));
    }
    if (!io && kind != API__EXPERIMENT__EXTRA_CPU)
        return NULL;
    struct experiment *experiment = xcalloc(1, sizeof *experiment);
    *experiment = (struct experiment){.driver = driver, .io = io};
    return experiment;
}

void experiment_stop(struct experiment *experiment) {
    if (experiment)
        extra_io_stop(experiment->io);
    free(experiment);
}

static void turn_io(struct experiment *experiment, Api__Round *ended, bool was_extra,
                    struct arena *arena) {
    double seconds = clock_seconds(ended->end_ns - ended->start_ns);
    extra_io_observe(experiment->io, !was_extra);
    for (int direction = 0; direction < IO_DIRECTIONS; direction++) {
        double moved = extra_io_collect(experiment->io, direction);
        if (!was_extra)
            experiment->bytes[direction] +=
                round_store_counter(ended, io_counters[direction].own) - moved;
        double rate = API_EXTRA_SHARE * experiment->bytes[direction] / experiment->seconds;
        double offered = experiment->offered_per_s[direction] * seconds;
        experiment->offered_per_s[direction] = experiment->extra ? rate : 0;
        bool possible = extra_io_offer(experiment->io, direction,
                                       experiment->offered_per_s[direction], seconds);
        round_add_counter(ended, io_counters[direction].offered,
                          possible || offered == 0 ? offered : NAN, arena);
        round_add_counter(ended, io_counters[direction].extra, moved, arena);
    }
}

void experiment_turn(struct experiment *experiment, Api__Round *ended, int64_t next,
                     struct arena *arena) {
    if (!experiment)
        return;
    bool was_extra = experiment->extra;
    round_add_counter(ended, "extra", was_extra, arena);
    if (!was_extra) {
        experiment->seconds += clock_seconds(ended->end_ns - ended->start_ns);
        experiment->operations += (double)ended->operations;
        experiment->cpu_s += round_store_counter(ended, STORE_PROCESS_CPU_S);
    }
    uint64_t pair = (uint64_t)next / 2;
    experiment->extra = next % 2 != __builtin_parityll(pair & pair >> 1);
    if (experiment->io) {
        turn_io(experiment, ended, was_extra, arena);
        return;
    }
    double each_s = experiment->cpu_s / experiment->operations;
    experiment->extra &= isfinite(each_s);
    driver_set_extra_cpu(experiment->driver,
                         experiment->extra ? llround(API_EXTRA_SHARE * each_s * NS_PER_S) : 0);
}
