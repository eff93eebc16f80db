/* mbwuctl offload: one function on one drive's files. */
#include <math.h>
#include <stdlib.h>

#include "common/inputs.h"
#include "controller/analysis/put.h"
#include "controller/commands/commands.h"
#include "controller/offload/data.h"
#include "controller/offload/draft.h"
#include "controller/offload/outcome.h"
#include "controller/offload/reach.h"
#include "offload/functions/builtin.h"
#include "offload/pages/source.h"
#include "reports/offload/offload.h"

#define OUTCOME_FORMAT 1

struct errand {
    struct offload_arguments *arguments;
    struct division_config config;
    struct source input;
    struct draft_file draft;
    struct reach reach;
    uint64_t output_bytes;
    Offload__Outcome *outcome;
};

/* A function that only the drive has is taken to read, and to write if an output is named. */
static bool find_flags(const struct offload_arguments *arguments, uint32_t *flags,
                       struct error *err) {
    const struct mbwu_function *builtin = builtin_find(arguments->functions);
    *flags = builtin ? builtin->flags : MBWU_WRITES;
    if (builtin || (!reach_is_local(arguments) && !placement_uses_host(arguments->placement) &&
                    !chain_exists(arguments->functions, &arguments->loader)))
        return true;
    CLEANUP(chain_cleanup)
    struct chain *chain = chain_open(arguments->functions, &arguments->loader, NULL, err);
    if (chain)
        *flags = chain_traits(chain).flags;
    return chain != NULL;
}

static bool take_output(void *context, const void *bytes, size_t size, struct error *err) {
    struct errand *errand = context;
    errand->output_bytes += size;
    return !errand->draft.temporary || draft_write(&errand->draft, bytes, size, err);
}

/* The local agent writes a draft, since no drive replaces a file for a controller. With no output
 * named, the draft is in the temporary folder, and is not kept. */
static bool prepare_write_path(struct errand *errand, struct error *err) {
    struct offload_arguments *arguments = errand->arguments;
    const char *named = getenv("TMPDIR"), *scratch = named && *named ? named : "/var/tmp";
    if (!arguments->output_count)
        arguments->outputs[0] = arena_printf(&arguments->arena, "%s/mbwu-output", scratch);
    if (!arguments->output_count && !reach_is_local(arguments))
        return error_input(err, "%s writes to the drive; name the file with --output",
                           arguments->functions);
    for (const char **path = arguments->inputs; *path; path++)
        if (!source_add(&errand->input, reader_open(*path, false, err), 0, SOURCE_TO_END, err))
            return false;
    errand->config.input = &errand->input;
    if (reach_is_local(arguments) &&
        !draft_name(&errand->draft, arguments->outputs[0], &arguments->arena, err))
        return false;
    if (errand->draft.temporary)
        arguments->outputs[0] = errand->draft.temporary;
    return true;
}

/* The drive opens the inputs, not this process. It may be this machine even when an agent or a
 * runtime is named, but then only a whole path can name one of this machine's files. */
static void protect_inputs(const struct offload_arguments *arguments, uint32_t flags) {
    for (const char **path = arguments->inputs; *path; path++)
        if (reach_is_local(arguments) || flags & MBWU_WRITE_PATH || **path == '/')
            inputs_add(*path);
    const char *credentials[] = {arguments->secret_file, arguments->agent.token_file,
                                 arguments->agent.ca_file};
    for (size_t i = 0; i < COUNT_OF(credentials); i++)
        if (credentials[i])
            inputs_add(credentials[i]);
}

static void protect_functions(const struct offload_arguments *arguments) {
    AUTO_FREE char *copy = xstrdup(arguments->functions);
    for (char *rest = copy, *name; (name = strsep(&rest, ","));) {
        AUTO_FREE char *library = xasprintf("%s/%s.so", arguments->loader.folder, name);
        inputs_add(library);
    }
}

static bool prepare(struct errand *errand, struct error *err) {
    struct offload_arguments *arguments = errand->arguments;
    struct division_config *config = &errand->config;
    uint32_t flags;
    if (!find_flags(arguments, &flags, err))
        return false;
    protect_inputs(arguments, flags);
    if (arguments->output_count && !(flags & MBWU_WRITES))
        return error_input(err, "%s has no output, only a result", arguments->functions);
    if (flags & MBWU_WRITE_PATH
            ? !prepare_write_path(errand, err)
            : arguments->output_count &&
                  !draft_open(&errand->draft, arguments->outputs[0], &arguments->arena, err))
        return false;
    const char **paths = config->input ? arguments->outputs : arguments->inputs;
    size_t count = config->input ? 1 : arguments->input_count;
    if (!reach_open(&errand->reach, arguments, paths, count, err))
        return false;
    config->drive = errand->reach.drive;
    config->extents = arena_alloc(&arguments->arena, count, sizeof *config->extents);
    for (size_t i = 0; i < count; i++) {
        Offload__Extent *extent = config->extents[config->extent_count++] =
            message_new(&offload__extent__descriptor, &arguments->arena);
        extent->path = message_text(paths[i]);
        extent->length = SOURCE_TO_END;
        extent->input = i > 0;
    }
    return true;
}

static bool divide(void *context, struct error *err) {
    struct errand *errand = context;
    struct division *division = division_open(&errand->config, err);
    Offload__Outcome outcome;
    if (division && division_run(division, &outcome, err)) {
        outcome.output_bytes += errand->output_bytes;
        errand->outcome = message_copy(&outcome.base, &errand->arguments->arena);
    }
    division_close(division);
    return errand->outcome != NULL;
}

/* The result is printed as the function wrote it, so that its decimals stay exact. */
static void print(const struct offload_arguments *arguments, const Offload__Outcome *outcome) {
    const Offload__Tuning *tuning = &arguments->tuning;
    json_auto_t *object = json_object();
    put_whole(object, "format", OUTCOME_FORMAT);
    put_text(object, "function", arguments->functions);
    put_text(object, "placement", arguments->placement_text);
    outcome_put(object, outcome);
    put_number(object, "emulated_link_bytes_per_s",
               tuning->link_bytes_per_s > 0 ? tuning->link_bytes_per_s : NAN);
    put_number(object, "emulated_drive_cpus", tuning->drive_cpus > 0 ? tuning->drive_cpus : NAN);
    CLEANUP(buffer_release) struct buffer text = {0};
    AUTO_FREE char *fields = json_dumps(object, JSON_INDENT(1) | JSON_REAL_PRECISION(9));
    if (arguments->json)
        buffer_printf(&text, "{\n \"result\": %s,%s\n", outcome->result, fields + 1);
    else
        offload_view_run(object, outcome->result, &text);
    fputs(buffer_text(&text), stdout);
}

static bool run(struct offload_arguments *arguments, struct error *err) {
    struct errand errand = {arguments, .config = {.functions = arguments->functions,
                                                  .settings = arguments->settings,
                                                  .placement = arguments->placement,
                                                  .tuning = &arguments->tuning,
                                                  .loader = arguments->loader,
                                                  .take_output = take_output,
                                                  .context = &errand}};
    bool ok = prepare(&errand, err) && reach_work(&errand.reach, divide, &errand, err) &&
              (!arguments->output_count || draft_keep(&errand.draft, err));
    reach_close(&errand.reach);
    draft_release(&errand.draft);
    source_release(&errand.input);
    if (ok)
        print(arguments, errand.outcome);
    return ok;
}

int command_offload(int argc, char **argv) {
    struct offload_arguments arguments;
    struct error err;
    bool ok = offload_read_arguments(argc, argv, &arguments, &err);
    if (ok && arguments.functions && arguments.loader.folder)
        protect_functions(&arguments);
    if (ok && arguments.verb == VERB_HELP)
        fputs(offload_usage, stdout);
    else if (ok && arguments.verb == VERB_LIST)
        offload_list();
    else if (ok)
        ok = (arguments.verb == VERB_RUN     ? run
              : arguments.verb == VERB_STORE ? offload_store
                                             : offload_generate)(&arguments, &err);
    arena_release(&arguments.arena);
    return ok ? EXIT_DONE : error_report(&err);
}
