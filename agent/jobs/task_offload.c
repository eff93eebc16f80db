/* The task "offload": be a drive, make a function's data on one, or be its host. */
#include "agent/jobs/task_offload.h"

#include <fcntl.h>
#include <math.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xxhash.h>

#include "common/file.h"
#include "common/interrupt.h"
#include "common/net.h"
#include "common/process.h"
#include "offload/csd/shard.h"
#include "offload/drive/runtime.h"
#include "offload/host/division.h"
#include "offload/pages/source.h"

#define MOST_PASSES 1000
#define DATA_ROOT "data" /* the name of the job's medium */

bool function_order_read(struct function_order *function, const Api__Order *order,
                         ProtobufCBinaryData request, struct error *err) {
    struct arena *arena = &function->arena;
    const Api__Runtime *runtime = order->runtime;
    function->request =
        message_unpack(&offload__request__descriptor, request.data, request.len, arena);
    if (!function->request || !runtime || function->request->passes > MOST_PASSES)
        return error_input(err, "the request is malformed or out of range");
    function->settings =
        arena_alloc(arena, function->request->n_parameters + 1, sizeof *function->settings);
    for (size_t i = 0; i < function->request->n_parameters; i++)
        function->settings[i] = function->request->parameters[i];
    function->loader = (struct loader){{arena_own(arena, process_path_beside_self("mbwu-agent")),
                                        runtime->timeout_ns, runtime->memory_bytes},
                                       .folder = message_text_or_null(runtime->functions_dir)};
    return true;
}

static struct chain_data data_of(const struct function_order *function) {
    return (struct chain_data){function->settings, function->request->size_bytes,
                               function->request->seed};
}

bool function_order_generate(const struct function_order *function, const char *folder,
                             struct error *err) {
    CLEANUP(chain_cleanup)
    struct chain *chain = chain_open(function->request->functions, &function->loader, NULL, err);
    struct chain_data data = data_of(function);
    if (!chain || !file_remove_tree(folder, err) || !file_make_folders(folder, 0700, err))
        return false;
    for (unsigned i = 0; i < chain_traits(chain).inputs; i++) {
        AUTO_FREE char *path = shard_input_path(folder, i);
        AUTO_CLOSE int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
        if (fd < 0)
            return error_system(err, "cannot make %s", path);
        if (!chain_generate(chain, &data, i, fd, path, err))
            return false;
        posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
    }
    return true;
}

/* A job with a medium serves that alone, and its files are the campaign's to replace. */
static bool serve(struct worker *worker, const Api__Order *order, struct function_order *function,
                  struct error *err) {
    const Api__Runtime *runtime = order->runtime;
    struct root *roots = arena_alloc(&function->arena, runtime->n_directories + 1, sizeof *roots);
    struct caller *callers = arena_alloc(&function->arena, runtime->n_callers + 1, sizeof *callers);
    struct runtime_config config = {roots, 0, callers, 0, runtime->slots, function->loader};
    for (size_t i = 0; !order->job->medium && i < runtime->n_directories; i++)
        roots[config.root_count++] =
            (struct root){runtime->directories[i]->name, runtime->directories[i]->value};
    if (order->job->medium) {
        roots[config.root_count++] = (struct root){DATA_ROOT, worker_store_dir(worker, order, err)};
        if (!roots->path)
            return false;
    }
    for (size_t i = 0; i < runtime->n_callers; i++) {
        callers[config.caller_count++] =
            (struct caller){runtime->callers[i]->secret, .account = runtime->callers[i]->account};
        if (!access_identify(&callers[i], &function->arena, err))
            return false;
    }
    if (*order->job->secret)
        callers[config.caller_count++] =
            (struct caller){order->job->secret, .may_replace = order->job->medium};
    struct net_address address;
    char text[NET_TEXT_SIZE];
    AUTO_CLOSE int listener =
        net_resolve(order->listen, &address, err) ? net_listen(&address, err) : -1;
    if (listener < 0)
        return false;
    net_format(&address, text);
    worker_progress(worker, "serving", NAN, NAN);
    worker_say(worker, API__EVENT__KIND__READY, text);
    runtime_serve(&config, listener, interrupt_requested);
    return true;
}

struct digest {
    XXH3_state_t *state;
    uint64_t bytes;
};

static bool add_to_digest(void *context, const void *bytes, size_t size, struct error *err) {
    struct digest *digest = context;
    digest->bytes += size;
    XXH3_64bits_update(digest->state, bytes, size);
    return interrupt_check(err);
}

static Offload__Outcome *run_once(struct division_config config, struct arena *arena,
                                  struct error *err) {
    struct digest digest = {.state = XXH3_createState()};
    Offload__Outcome outcome, *kept = NULL;
    XXH3_64bits_reset(digest.state);
    config.take_output = add_to_digest;
    config.context = &digest;
    struct division *division = division_open(&config, err);
    if (division && division_run(division, &outcome, err)) {
        outcome.output_bytes += digest.bytes;
        outcome.output_checksum = XXH3_64bits_digest(digest.state);
        kept = message_copy(&outcome.base, arena);
    }
    division_close(division);
    XXH3_freeState(digest.state);
    return kept;
}

/* On the write path the host has the input, in memory. */
static bool make_input(struct chain *chain, const struct function_order *function,
                       struct source *input, struct error *err) {
    struct chain_data data = data_of(function);
    AUTO_CLOSE int fd = memfd_create("mbwu-input", MFD_CLOEXEC);
    return (fd >= 0 || error_system(err, "cannot make a file in memory")) &&
           chain_generate(chain, &data, 0, fd, "the input", err) &&
           source_add(input, reader_adopt(dup(fd), "the input", false, err), 0, SOURCE_TO_END, err);
}

static void name_files(struct division_config *config, unsigned inputs, struct arena *arena) {
    config->extents = arena_alloc(arena, inputs, sizeof *config->extents);
    for (unsigned i = 0; i < inputs; i++) {
        Offload__Extent *extent = config->extents[config->extent_count++] =
            message_new(&offload__extent__descriptor, arena);
        extent->path = config->input ? message_text(DATA_ROOT "/output")
                                     : arena_own(arena, shard_input_path(DATA_ROOT, i));
        extent->length = SOURCE_TO_END;
        extent->input = i;
    }
}

static bool host(struct worker *worker, const Api__Job *job, struct function_order *function,
                 struct error *err) {
    const Offload__Request *request = function->request;
    CLEANUP(chain_cleanup)
    struct chain *chain = chain_open(request->functions, &function->loader, NULL, err);
    CLEANUP(source_release) struct source input = {0};
    struct division_config config = {{job->server, job->secret},
                                     request->functions,
                                     function->settings,
                                     .tuning = request->tuning,
                                     .loader = function->loader};
    if (!chain)
        return false;
    struct traits traits = chain_traits(chain);
    bool medium = string_equal(request->placement, "medium");
    if (medium || string_equal(request->placement, "link")) {
        config.placement.kind = medium ? PLACE_MEDIUM_ALONE : PLACE_LINK_ALONE;
        config.functions = "pass-through";
        config.settings = NULL;
    } else if (!placement_parse(request->placement, &config.placement, err) ||
               (traits.flags & MBWU_WRITE_PATH && !make_input(chain, function, &input, err))) {
        return false;
    } else if (traits.flags & MBWU_WRITE_PATH) {
        config.input = &input;
    }
    config.replace = config.input != NULL;
    name_files(&config, traits.inputs, &function->arena);
    Offload__Outcomes outcomes = OFFLOAD__OUTCOMES__INIT;
    outcomes.runs = arena_alloc(&function->arena, request->passes, sizeof *outcomes.runs);
    bool possible = config.placement.kind != PLACE_FILTER || (traits.filters && !config.input);
    for (; possible && outcomes.n_runs < request->passes; outcomes.n_runs++) {
        worker_progress(worker, "pass", (double)outcomes.n_runs / request->passes, NAN);
        if (!interrupt_check(err) ||
            !(outcomes.runs[outcomes.n_runs] = run_once(config, &function->arena, err)))
            return false;
    }
    worker_result(worker, &outcomes.base);
    return true;
}

static bool perform(struct worker *worker, const Api__Order *order, struct function_order *function,
                    struct error *err) {
    const char *folder;
    switch (function->request->kind) {
    case OFFLOAD__REQUEST__KIND__SERVE:
        return serve(worker, order, function, err);
    case OFFLOAD__REQUEST__KIND__GENERATE:
        worker_progress(worker, "generate", NAN, NAN);
        return (folder = worker_store_dir(worker, order, err)) &&
               function_order_generate(function, folder, err);
    case OFFLOAD__REQUEST__KIND__RUN:
        return host(worker, order->job, function, err);
    default:
        return error_input(err, "this agent does not know that request; upgrade it");
    }
}

bool task_offload(struct worker *worker, const Api__Order *order, struct error *err) {
    struct function_order function = {0};
    bool ok = function_order_read(&function, order, order->job->request, err) &&
              perform(worker, order, &function, err);
    arena_release(&function.arena);
    return ok;
}
