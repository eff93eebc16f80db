/* Writes the workload's records and compacts them, so that every platform starts from the same
 * tree, and then ages the store if the job asks for that. */
#include <fcntl.h>
#include <ftw.h>
#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#include "agent/jobs/age.h"
#include "agent/jobs/function_store.h"
#include "common/clock.h"
#include "common/interrupt.h"
#include "workloads/driver.h"

#define COLLECT_NS (50 * NS_PER_MS)

static bool follow(struct worker *worker, struct driver *driver, uint64_t records,
                   struct error *err) {
    AUTO_FREE struct driver_tally *tally = xcalloc(1, sizeof *tally);
    int64_t start_ns = clock_now_ns();
    uint64_t written = 0;
    driver_start(driver, start_ns);
    for (bool finished = false; !finished && !interrupt_requested();) {
        clock_sleep(COLLECT_NS);
        finished = driver_finished(driver);
        driver_collect(driver, tally);
        written += tally->operations;
        worker_progress(worker, "load", (double)written / (double)records,
                        (double)written / clock_seconds(tally->at_ns - start_ns));
    }
    if (!driver_stop(driver, err) || !interrupt_check(err))
        return false;
    return written == records ||
           error_set(err, "only %" PRIu64 " of %" PRIu64 " records were written", written, records);
}

static bool fill_store(struct worker *worker, const Api__Order *order,
                       const struct workload *workload, struct error *err) {
    struct store *store = worker_open_store(worker, order, err);
    if (!store)
        return false;
    struct driver_config config = {.workload = workload,
                                   .store = store,
                                   .phase = DRIVER_LOAD,
                                   .threads = 1,
                                   .seed = order->job->seed,
                                   .rate = order->job->rate};
    struct driver *driver = driver_new(&config, err);
    bool ok = driver && follow(worker, driver, workload_summarize(workload).records, err);
    driver_free(driver);
    worker_progress(worker, "settling", NAN, NAN);
    double counters[STORE_COUNTERS];
    Api__Loaded loaded = API__LOADED__INIT;
    ok = ok && store_compact(store, err) && store_read_counters(store, counters, err) &&
         (!order->job->age || age_store(worker, order->job, workload, store, &loaded, err));
    if (ok) {
        loaded.stored_bytes = counters[STORE_LIVE_BYTES];
        worker_result(worker, &loaded.base);
    }
    worker_progress(worker, "closing the store", NAN, NAN);
    store_close(store);
    return ok;
}

static int evict_file(const char *path, const struct stat *status, int type, struct FTW *walk) {
    (void)status, (void)walk;
    if (type != FTW_F)
        return 0;
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0 || fdatasync(fd) != 0)
        return -1;
    posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
    return 0;
}

bool work_load(struct worker *worker, const Api__Order *order, struct error *err) {
    bool of_function = job_is_of_function(order->job);
    struct workload *workload = of_function ? NULL : worker_make_workload(order->job, err);
    bool ok = of_function ? function_store_load(worker, order, err)
                          : workload && fill_store(worker, order, workload, err);
    workload_free(workload);
    /* Pages that the load left cached are outside an emulated platform's memory limit, and would
     * serve it for free. */
    if (*order->job->server || order->job->store->raw)
        return ok;
    const char *dir = ok ? worker_store_dir(worker, order, err) : NULL;
    return dir && (nftw(dir, evict_file, 4, FTW_PHYS) == 0 ||
                   error_system(err, "cannot write %s back to the medium", dir));
}
