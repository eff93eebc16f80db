/* Summarizer's calls, held to their order: a page that was skipped would give a wrong answer. */
#include <stdlib.h>

#include "offload/host/division.h"
#include "offload/host/store.h"
#include "offload/library/handles.h"

enum turn { TURN_READ, TURN_COMPUTE, TURN_GATHER, TURN_CLOSE };

struct mbwu_task {
    struct arena arena;
    struct division *division;
    enum turn turn;
};

int mbwu_store(const struct mbwu_drive *drive, const char *path, const void *records, size_t size,
               size_t record_bytes, size_t page_bytes) {
    struct mbwu_virtual *file = mbwu_register(drive, path, NULL);
    struct error err;
    if (!file)
        return -1;
    bool ok = host_store(&file->drive, path, records, size, record_bytes, page_bytes, &err);
    mbwu_unregister(file);
    return ok ? 0 : library_fail(&err);
}

struct mbwu_task *mbwu_task_open(const struct mbwu_virtual *file, const char *const *parameters,
                                 const char *placement, const struct mbwu_function *own) {
    struct error err = {EXIT_BAD_INPUT,
                        "a task needs a virtual file with a function, and a placement"};
    if (!file || !*file->functions || !placement)
        return library_fail(&err), NULL;
    struct mbwu_task *task = xcalloc(1, sizeof *task);
    struct division_config config = {
        file->drive,   file->functions,    library_copy_list(parameters, &task->arena),
        file->extents, file->extent_count, .loader.own = own};
    if (placement_parse(placement, &config.placement, &err) &&
        (task->division = division_open(&config, &err)))
        return task;
    mbwu_task_close(task);
    return library_fail(&err), NULL;
}

static bool take_turn(struct mbwu_task *task, enum turn turn, struct error *err) {
    static const char *const calls[] = {"read", "compute", "gather", "task_close"};
    enum turn due = task->turn;
    task->turn = TURN_CLOSE;
    return turn == due || error_input(err, "mbwu_%s was due, not mbwu_%s", calls[due], calls[turn]);
}

int mbwu_read(struct mbwu_task *task) {
    struct error err;
    int status = take_turn(task, TURN_READ, &err) ? division_read(task->division, 0, &err) : -1;
    if (status < 0)
        return library_fail(&err);
    task->turn = status ? TURN_COMPUTE : TURN_GATHER;
    return status;
}

int mbwu_compute(struct mbwu_task *task) {
    struct error err;
    if (!take_turn(task, TURN_COMPUTE, &err) || !division_compute(task->division, 0, &err))
        return library_fail(&err);
    task->turn = TURN_READ;
    return 0;
}

int mbwu_gather(struct mbwu_task *task, const char **result) {
    struct error err;
    if (!take_turn(task, TURN_GATHER, &err) || !division_gather(task->division, result, &err))
        return library_fail(&err);
    task->turn = *result ? TURN_CLOSE : TURN_READ;
    return 0;
}

void mbwu_task_close(struct mbwu_task *task) {
    if (!task)
        return;
    division_close(task->division);
    arena_release(&task->arena);
    free(task);
}
