/* Leaves the medium with an empty place for a store. */
#include <math.h>

#include "agent/jobs/worker.h"
#include "common/file.h"
#include "precondition/filesystem.h"
#include "precondition/precondition.h"

static void report(void *worker, const char *step, double fraction) {
    worker_progress(worker, string_equal(step, "purge") ? "purge" : "fill", fraction, NAN);
}

static bool find_profile(const char *name, enum precondition_profile *profile, struct error *err) {
    for (*profile = 0; precondition_profile_names[*profile]; ++*profile)
        if (string_equal(name, precondition_profile_names[*profile]))
            return true;
    return error_input(err, "there is no preconditioning profile '%s'", name);
}

static bool precondition(struct worker *worker, struct guard *guard,
                         enum precondition_profile profile, uint64_t seed, struct error *err) {
    struct precondition_outcome outcome;
    if (!precondition_run(guard, profile, seed, &(struct precondition_progress){report, worker},
                          &outcome, err))
        return false;
    if (*outcome.purge_note)
        worker_say(worker, API__EVENT__KIND__WARNING, outcome.purge_note);
    Api__Prepared prepared = API__PREPARED__INIT;
    prepared.purge = message_text(outcome.purge);
    prepared.stand_in = outcome.stand_in;
    prepared.write_cache = message_text(outcome.write_cache);
    prepared.active_bytes = outcome.active_bytes;
    prepared.filled_bytes = outcome.filled_bytes;
    Api__Event event = API__EVENT__INIT;
    event.kind = API__EVENT__KIND__PREPARED;
    event.prepared = &prepared;
    worker_send(worker, &event);
    return true;
}

static bool format(struct worker *worker, const Api__Order *order, struct guard *guard,
                   uint64_t active_bytes, struct error *err) {
    bool raw = order->job->store->raw;
    worker_progress(worker, raw ? "making the store" : "making the file system", NAN, NAN);
    if (!raw)
        return filesystem_make_and_mount(guard, active_bytes, order->folder, err);
    struct store_config config = worker_store_config(order->job);
    config.device = guard;
    return store_format(&config, active_bytes, err);
}

static bool prepare_device(struct worker *worker, const Api__Order *order,
                           enum precondition_profile profile, struct error *err) {
    struct guard *guard = worker_open_guard(order, err);
    if (!guard)
        return false;
    bool ok =
        profile == PRECONDITION_NONE || precondition(worker, guard, profile, order->job->seed, err);
    ok = ok && format(worker, order, guard,
                      precondition_active_bytes(profile, guard_identity(guard)->size_bytes), err);
    guard_close(guard);
    return ok;
}

bool work_prepare(struct worker *worker, const Api__Order *order, struct error *err) {
    enum precondition_profile profile;
    if (!find_profile(order->job->precondition, &profile, err))
        return false;
    if (!*order->device_path && profile != PRECONDITION_NONE)
        return error_input(err, "a directory cannot be preconditioned");
    if (order->job->store->raw)
        return prepare_device(worker, order, profile, err);
    if (*order->device_path && !prepare_device(worker, order, profile, err))
        return false;
    const char *dir = worker_store_dir(worker, order, err);
    return dir && file_remove_tree(dir, err);
}
