/* Keeps flush and compaction off the cores that serve requests. */
#include <dirent.h>
#include <stdlib.h>

#include "common/file.h"
#include "common/memory.h"
#include "kvserver/rocksdb/rocks.h"

bool rocks_choose_cores(struct tuning *tuning, struct error *err) {
    if (!cores_check_allowed(&tuning->cores, "cores", err) ||
        !cores_check_allowed(&tuning->background_cores, "background_cores", err))
        return false;
    if (tuning->cores.count || !tuning->background_cores.count)
        return true;
    cores_allowed(&tuning->background_cores, &tuning->cores);
    return tuning->cores.count > 0 ||
           error_input(err, "the engine option background_cores leaves no core for requests");
}

/* The C API has no hook for them, but RocksDB starts and names them all while it opens. */
bool rocks_pin_background(const struct tuning *tuning, struct error *err) {
    if (!tuning->background_cores.count)
        return true;
    DIR *threads = opendir("/proc/self/task");
    if (!threads)
        return error_system(err, "cannot list this process's threads");
    bool ok = true, found = false;
    for (const struct dirent *thread; ok && (thread = readdir(threads));) {
        AUTO_FREE char *name = file_read_value("/proc/self/task/%s/comm", thread->d_name);
        if (!name || !string_starts_with(name, "rocksdb:"))
            continue;
        found = true;
        ok = cores_pin(&tuning->background_cores, (pid_t)strtol(thread->d_name, NULL, 10), err);
    }
    closedir(threads);
    return ok && (found || error_set(err, "this RocksDB does not name its threads, so the engine "
                                          "option background_cores cannot work"));
}
