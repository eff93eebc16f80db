/* The task "csd": generates a function's data, times it, or measures a medium's bandwidth. */
#include <math.h>
#include <string.h>

#include "agent/jobs/worker.h"
#include "common/csd.pb-c.h"
#include "common/file.h"
#include "common/interrupt.h"
#include "common/text.h"
#include "offload/csd/pressure.h"
#include "offload/csd/trial.h"
#include "offload/functions/call.h"
#include "offload/functions/simd.h"

#define MOST_PASSES 1000
#define LEAST_CPUS 0.001

struct task {
    struct arena arena;
    struct worker *worker;
    const Csd__Request *request;
    const char **folders;
    size_t count;
    const struct mbwu_function *builtin;
    struct mbwu_value values[MBWU_MAX_PARAMETERS];
    Csd__Times times;
};

static bool find_folders(struct task *task, const Api__Order *order, struct error *err) {
    task->count = 1 + order->n_more_media;
    task->folders = arena_alloc(&task->arena, task->count, sizeof *task->folders);
    for (size_t i = 0; i < task->count; i++) {
        Api__Order place = *order;
        if (i) {
            place.folder = order->more_media[i - 1]->path;
            place.folder_device = order->more_media[i - 1]->device;
        }
        task->folders[i] = worker_store_dir(task->worker, &place, err);
        if (!task->folders[i] || !file_make_folders(task->folders[i], 0700, err))
            return false;
    }
    return true;
}

static bool find_function(struct task *task, struct error *err) {
    const Csd__Request *request = task->request;
    if (!(task->builtin = builtin_find(request->function)))
        return error_input(err, "this agent has no function '%s'; upgrade it", request->function);
    const char **settings = arena_alloc(&task->arena, request->n_parameters + 1, sizeof *settings);
    for (size_t i = 0; i < request->n_parameters; i++)
        settings[i] = request->parameters[i];
    return call_read_values(task->builtin, settings, task->values, err);
}

static bool generate(struct task *task, struct error *err) {
    if (task->request->n_seeds != task->count)
        return error_input(err, "each medium needs a seed");
    for (size_t i = 0; i < task->count; i++) {
        struct mbwu_data data = {task->request->size_bytes, task->request->seeds[i], task->values};
        worker_progress(task->worker, "generate", (double)i / (double)task->count, NAN);
        if (!trial_generate(task->builtin, &data, task->folders[i], err))
            return false;
    }
    return true;
}

static void add_pass(struct task *task, int64_t first_ns, int64_t second_ns) {
    Csd__Pass *pass = task->times.passes[task->times.n_passes++] =
        message_new(&csd__pass__descriptor, &task->arena);
    pass->first_ns = first_ns;
    pass->second_ns = second_ns;
}

static struct pressure *press(const struct task *task, struct error *err) {
    static const char *const names[] = {
        [PRESSURE_MEMORY] = "memory", [PRESSURE_CPU] = "cpu", [PRESSURE_IO] = "io"};
    AUTO_FREE char *file = shard_input_path(task->folders[0], 0);
    for (size_t kind = 0; kind < COUNT_OF(names); kind++)
        if (string_equal(task->request->pressure, names[kind]))
            return pressure_start(&(struct pressure_config){kind, task->request->neighbours,
                                                            task->request->pressure_bytes, file},
                                  err);
    return error_input(err, "this agent knows no pressure '%s'", task->request->pressure), NULL;
}

/* The first pass gives the answers, and is not timed. */
static bool run_passes(struct task *task, struct trial *trial, struct error *err) {
    unsigned passes = task->request->passes;
    for (unsigned i = 0; i <= passes; i++) {
        struct trial_times times;
        worker_progress(task->worker, "pass", i / (passes + 1.0), NAN);
        if (!trial_run(trial, i == 0, &times, err))
            return false;
        if (i)
            add_pass(task, times.transfer_ns, times.compute_ns);
    }
    task->times.answers = arena_alloc(&task->arena, task->count, sizeof *task->times.answers);
    for (size_t i = 0; i < task->count; i++) {
        Csd__Answer *answer = task->times.answers[task->times.n_answers++] =
            message_new(&csd__answer__descriptor, &task->arena);
        answer->result = arena_printf(&task->arena, "%s", trial_result(trial, i));
        answer->checksum = trial_checksum(trial, i);
    }
    task->times.input_bytes = trial_input_bytes(trial);
    task->times.direct = trial_is_direct(trial);
    task->times.code = message_text(simd_name());
    return true;
}

static bool time_function(struct task *task, struct error *err) {
    const Csd__Request *request = task->request;
    struct shard_config config = {task->builtin, task->values, request->threads,
                                  request->chunk_bytes, request->cpus};
    struct trial *trial = trial_open(&config, task->folders, task->count, err);
    if (!trial)
        return false;
    struct pressure *pressure = *request->pressure ? press(task, err) : NULL;
    bool ok = (pressure || !*request->pressure) && run_passes(task, trial, err);
    struct error later;
    ok = pressure_stop(pressure, ok ? err : &later) && ok;
    trial_close(trial);
    return ok;
}

static bool time_bandwidth(struct task *task, struct error *err) {
    const Csd__Request *request = task->request;
    struct bandwidth_times *times = arena_alloc(&task->arena, request->passes, sizeof *times);
    uint64_t bytes = task->times.input_bytes = transfer_round_up(request->size_bytes);
    worker_progress(task->worker, "bandwidth", NAN, NAN);
    if (!trial_bandwidth(task->folders[0], bytes, request->chunk_bytes, times, request->passes,
                         err))
        return false;
    for (size_t i = 0; i < request->passes; i++)
        add_pass(task, times[i].read_ns, times[i].write_ns);
    return true;
}

static bool perform(struct task *task, const Api__Order *order, struct error *err) {
    const Csd__Request *request = task->request = message_unpack(
        &csd__request__descriptor, order->job->request.data, order->job->request.len, &task->arena);
    if (!request || request->passes > MOST_PASSES || request->threads < 1 ||
        request->threads > API_MAX_THREADS || request->neighbours > API_MAX_THREADS ||
        request->chunk_bytes == 0 || !(request->cpus == 0 || request->cpus >= LEAST_CPUS) ||
        !*order->folder)
        return error_input(err, "the request is malformed or out of range");
    task->times.passes = arena_alloc(&task->arena, request->passes, sizeof *task->times.passes);
    if (!find_folders(task, order, err))
        return false;
    if (request->kind == CSD__REQUEST__KIND__BANDWIDTH)
        return time_bandwidth(task, err);
    return find_function(task, err) &&
           (request->kind == CSD__REQUEST__KIND__GENERATE ? generate : time_function)(task, err);
}

bool task_csd(struct worker *worker, const Api__Order *order, struct error *err) {
    struct task task = {.worker = worker, .times = CSD__TIMES__INIT};
    bool ok = perform(&task, order, err);
    if (ok)
        worker_result(worker, &task.times.base);
    arena_release(&task.arena);
    return ok;
}
