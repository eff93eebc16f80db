#include "offload/drive/task.h"

#include <fcntl.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/net.h"
#include "offload/drive/pipeline.h"
#include "offload/functions/call.h"
#include "offload/link/tuning.h"

#define MOST_EXTENTS 4096
#define FAREWELL_NS (5 * NS_PER_S)

struct task {
    struct runtime *runtime;
    const struct caller *caller;
    struct arena arena;
    const Offload__Open *open;
    struct pipeline_parts parts;
    struct pipeline *pipeline;
    struct traits traits;
    struct entry made; /* the file to remove unless it is synced; its folder is -1 without one */
    bool has_slot, begun;
    struct mbwu_output scratch;
};

/* Saying so each second also finds out whether the host still waits. */
static bool take_slot(struct task *task, struct error *err) {
    for (;;) {
        struct timespec deadline = clock_timespec(clock_wall_ns() + NS_PER_S);
        if (sem_timedwait(&task->runtime->slots, &deadline) == 0)
            return task->has_slot = true;
        if (!link_send(task->parts.link, (struct frame){.kind = FRAME_WAITING}, NULL, 0, err))
            return false;
    }
}

static bool load_functions(struct task *task, struct error *err) {
    struct pipeline_parts *parts = &task->parts;
    struct loader loader = task->runtime->config->loader;
    if (parts->tuning.timeout_ns)
        loader.rules.timeout_ns = MIN(loader.rules.timeout_ns, parts->tuning.timeout_ns);
    parts->tuning.timeout_ns = loader.rules.timeout_ns;
    task->traits.inputs = task->open->inputs == MBWU_MAX_INPUTS ? MBWU_MAX_INPUTS : 1;
    if (!*task->open->functions)
        return true;
    if (!take_slot(task, err))
        return false;
    for (; parts->chain_count < parts->tuning.drive_threads; parts->chain_count++)
        if (!(parts->chains[parts->chain_count] =
                  chain_open(task->open->functions, &loader, &parts->pool, err)))
            return false;
    task->traits = chain_traits(parts->chains[0]);
    return true;
}

static bool add_extent(struct task *task, const Offload__Extent *extent, struct error *err) {
    const struct runtime_config *config = task->runtime->config;
    const Offload__Open *open = task->open;
    int flags = !open->write
                    ? O_RDONLY
                    : O_WRONLY | (open->create ? O_CREAT : 0) | (open->exclusive ? O_EXCL : 0);
    struct entry entry;
    if (extent->input >= MBWU_MAX_INPUTS || extent->offset > INT64_MAX / 2)
        return error_input(err, "an extent of %s is out of range", extent->path);
    if (!access_open(config->roots, config->root_count, task->caller, extent->path, flags, &entry,
                     err))
        return false;
    if (entry.made && open->whole && task->made.folder_fd < 0)
        task->made = entry;
    else
        close(entry.folder_fd);
    if (open->write)
        return sink_add(&task->parts.sink, entry.fd, extent->path, extent->offset, extent->length),
               true;
    return source_add(&task->parts.sources[MIN(extent->input, task->traits.inputs - 1)],
                      reader_adopt(entry.fd, extent->path, !task->parts.tuning.cached, err),
                      extent->offset, extent->length, err);
}

static bool add_extents(struct task *task, struct error *err) {
    const Offload__Open *open = task->open;
    bool named[MBWU_MAX_INPUTS] = {false};
    if (open->n_extents == 0 || open->n_extents > MOST_EXTENTS)
        return error_input(err, "a task has from 1 to %d extents", MOST_EXTENTS);
    if (open->write && task->traits.inputs > 1)
        return error_input(err, "a function of two inputs cannot be written to");
    for (size_t i = 0; i < open->n_extents; i++) {
        if (!add_extent(task, open->extents[i], err))
            return false;
        named[open->extents[i]->input] = true;
    }
    if (open->write && open->truncate)
        return sink_truncate(&task->parts.sink, err);
    return task->traits.inputs == 1 || (named[0] && named[1]) ||
           error_input(err, "this function needs two inputs");
}

static bool open_task(struct task *task, struct error *err) {
    struct pipeline_parts *parts = &task->parts;
    struct frame frame;
    if (!link_receive(parts->link, &frame, err) ||
        (frame.kind != FRAME_OPEN && !link_refuse(parts->link, &frame, err)) ||
        !(task->open = link_take_message(parts->link, &frame, &offload__open__descriptor,
                                         &task->arena, err)) ||
        !tuning_settle(task->open->tuning, &parts->tuning, err) ||
        !pool_open(&parts->pool, LINK_CREDITS, err) || !load_functions(task, err) ||
        !add_extents(task, err))
        return false;
    parts->link->bytes_per_s = parts->tuning.link_bytes_per_s;
    parts->pager = task->open->write ? NULL : pager_new(parts->sources, parts->tuning.page_bytes);
    Offload__Opened opened = OFFLOAD__OPENED__INIT;
    opened.input_bytes = (uint64_t[]){parts->sources[0].size, parts->sources[1].size};
    opened.n_input_bytes = MBWU_MAX_INPUTS;
    opened.timeout_ns = parts->tuning.timeout_ns;
    opened.flags = task->traits.flags;
    opened.filters = task->traits.filters;
    return (task->pipeline = pipeline_start(parts, err)) &&
           link_send_message(parts->link, FRAME_OK, &opened.base, err);
}

static bool reply(struct task *task, unsigned flags, const void *payload, size_t size,
                  struct error *err) {
    return link_send(task->parts.link, (struct frame){FRAME_OK, .flags = flags}, payload, size,
                     err);
}

static bool initialise(struct task *task, const struct frame *frame, struct error *err) {
    struct pipeline_parts *parts = &task->parts;
    CLEANUP(arena_release) struct arena arena = {0};
    const Offload__Init *init =
        link_take_message(parts->link, frame, &offload__init__descriptor, &arena, err);
    if (!init)
        return false;
    const char **settings = arena_alloc(&arena, init->n_parameters + 1, sizeof *settings);
    for (size_t i = 0; i < init->n_parameters; i++)
        settings[i] = init->parameters[i];
    struct chain_pass pass = {settings,
                              {parts->sources[0].size, parts->sources[1].size},
                              init->pass,
                              init->carried.data,
                              init->carried.len};
    parts->layout = (struct mbwu_layout){.record_bytes = {1, 1}, .stream_record_bytes = 1};
    if (init->layout.len == sizeof parts->layout)
        memcpy(&parts->layout, init->layout.data, sizeof parts->layout);
    for (size_t i = 0; i < parts->chain_count; i++)
        if (!chain_init(parts->chains[i], &pass, &parts->layout, err))
            return false;
    task->begun = true;
    return (!parts->pager || pager_begin(parts->pager, &parts->layout, err)) &&
           reply(task, 0, &parts->layout, sizeof parts->layout, err);
}

static bool finalise(struct task *task, const struct frame *frame, struct error *err) {
    struct pipeline_parts *parts = &task->parts;
    bool again = false;
    if (!task->begun || !parts->chain_count)
        return link_refuse(parts->link, frame, err);
    task->begun = false;
    return chain_merge_all(parts->chains, parts->chain_count, err) &&
           (frame->flags & FLAG_FINISH ? chain_finish(parts->chains[0], &task->scratch, &again, err)
                                       : chain_save(parts->chains[0], &task->scratch, err)) &&
           reply(task, again ? FLAG_AGAIN : 0, task->scratch.data, task->scratch.size, err);
}

/* For a record that the host found malformed. It fails, with the place. */
static bool locate(struct task *task, const struct frame *frame, struct error *err) {
    unsigned input = frame->page % MBWU_MAX_INPUTS;
    if (!link_take_output(task->parts.link, frame, &task->scratch, err))
        return false;
    error_input(err, "%s", (const char *)task->scratch.data);
    return source_blame(&task->parts.sources[input], frame->number, frame->label.sizes[input], err);
}

static bool move_page(struct task *task, const struct frame *frame, struct error *err) {
    enum frame_kind kind = frame->kind;
    bool writes = kind == FRAME_WRITE || kind == FRAME_WRITE_PROCESS;
    bool plain = kind == FRAME_READ || kind == FRAME_READ_DISCARD || kind == FRAME_WRITE;
    if (!task->begun || writes != task->open->write || (!plain && !task->parts.chain_count) ||
        (kind == FRAME_READ_FILTER && !task->traits.filters))
        return link_refuse(task->parts.link, frame, err);
    return pipeline_submit(task->pipeline, frame, err);
}

static bool obey(struct task *task, const struct frame *frame, struct error *err) {
    Offload__Times times = OFFLOAD__TIMES__INIT;
    if (frame->kind >= FRAME_READ && frame->kind <= FRAME_WRITE_PROCESS)
        return move_page(task, frame, err);
    if (!pipeline_drain(task->pipeline, err))
        return false;
    switch (frame->kind) {
    case FRAME_INIT:
        return initialise(task, frame, err);
    case FRAME_FINAL:
        return finalise(task, frame, err);
    case FRAME_LOCATE:
        return locate(task, frame, err);
    case FRAME_SYNC:
        if (!pipeline_sync(task->pipeline, err))
            return false;
        cleanup_close(&task->made.folder_fd);
        return reply(task, 0, NULL, 0, err);
    case FRAME_TIMES:
        pipeline_read_times(task->pipeline, &times);
        return link_send_message(task->parts.link, FRAME_OK, &times.base, err);
    default:
        return link_refuse(task->parts.link, frame, err);
    }
}

/* Closing with commands unread would reset the connection, and the host might not see why. */
static void take_leave(int fd) {
    int64_t deadline_ns = clock_now_ns() + FAREWELL_NS;
    char unread[16384];
    while (clock_now_ns() < deadline_ns && net_receive_all(fd, unread, sizeof unread, deadline_ns))
        ;
    shutdown(fd, SHUT_RDWR);
}

void task_serve(struct runtime *runtime, const struct caller *caller, struct link *link) {
    struct task task = {runtime, caller, .parts = {link, .credits = &runtime->credits},
                        .made.folder_fd = -1, .scratch = call_output()};
    struct pipeline_parts *parts = &task.parts;
    struct error err;
    struct frame frame;
    for (bool ok = open_task(&task, &err); ok;)
        ok = link_receive(link, &frame, &err) && obey(&task, &frame, &err);
    if (task.made.folder_fd >= 0)
        unlinkat(task.made.folder_fd, task.made.name, 0);
    cleanup_close(&task.made.folder_fd);
    if (task.pipeline)
        pipeline_fail(task.pipeline, &err);
    else
        link_send_failure(link, &err, (struct place){.offset = NO_PLACE});
    take_leave(link->fd);
    pipeline_stop(task.pipeline);
    for (size_t i = 0; i < parts->chain_count; i++)
        chain_close(parts->chains[i]);
    if (task.has_slot)
        sem_post(&runtime->slots);
    pager_free(parts->pager);
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++)
        source_release(&parts->sources[i]);
    sink_release(&parts->sink);
    pool_release(&parts->pool);
    call_output_release(&task.scratch);
    arena_release(&task.arena);
}
