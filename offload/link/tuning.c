#include "offload/link/tuning.h"

#include <math.h>

#include "offload/link/link.h"
#include "offload/pages/pool.h"

#define USUAL_QUEUE 4
#define MOST_QUEUE (LINK_CREDITS / 2)
#define LEAST_CPUS 0.001
#define LEAST_BYTES_PER_S 1e5
#define MOST_TIMEOUT_NS (86400 * NS_PER_S)

bool tuning_settle(const Offload__Tuning *asked, Offload__Tuning *tuning, struct error *err) {
    *tuning = asked ? *asked : (Offload__Tuning)OFFLOAD__TUNING__INIT;
    double cpus = tuning->drive_cpus, rate = tuning->link_bytes_per_s;
    size_t page_bytes;
    if (!pool_check_page(tuning->page_bytes, &page_bytes, err))
        return false;
    if (!(cpus == 0 || (cpus >= LEAST_CPUS && cpus <= LINK_MOST_THREADS)))
        return error_input(err, "the drive's CPUs must be from %g to %d", LEAST_CPUS,
                           LINK_MOST_THREADS);
    if (!(rate == 0 || rate >= LEAST_BYTES_PER_S))
        return error_input(err, "the link must carry at least 100 kB/s");
    if (tuning->queue > MOST_QUEUE)
        return error_input(err, "the queue holds at most %d pages", MOST_QUEUE);
    if (tuning->drive_threads > LINK_MOST_THREADS || tuning->host_threads > LINK_MOST_THREADS)
        return error_input(err, "each side has at most %d threads", LINK_MOST_THREADS);
    if (tuning->timeout_ns < 0 || tuning->timeout_ns > MOST_TIMEOUT_NS)
        return error_input(err, "the time limit is at most a day");
    tuning->page_bytes = (uint32_t)page_bytes;
    tuning->queue = tuning->queue ? tuning->queue : USUAL_QUEUE;
    tuning->drive_threads =
        tuning->drive_threads ? tuning->drive_threads : (uint32_t)fmax(ceil(cpus), 1);
    tuning->host_threads = tuning->host_threads ? tuning->host_threads : 1;
    return true;
}
