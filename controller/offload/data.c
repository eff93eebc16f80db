#include "controller/offload/data.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "controller/offload/draft.h"
#include "controller/offload/reach.h"
#include "offload/functions/builtin.h"
#include "offload/host/store.h"

void offload_list(void) {
    for (const struct mbwu_function *const *function = builtins; *function; function++) {
        printf("%-17s%s\n", (*function)->name, (*function)->summary);
        const struct mbwu_parameter *parameter = (*function)->parameters;
        for (; parameter && parameter->name; parameter++)
            printf("  %-15s%s (%s)\n", parameter->name, parameter->help,
                   parameter->fallback ? parameter->fallback : "required");
        if ((*function)->flags & MBWU_WRITES)
            printf("  %-15s%s\n", "output", "the file for its output");
    }
}

bool offload_generate(struct offload_arguments *arguments, struct error *err) {
    CLEANUP(chain_cleanup)
    struct chain *chain = chain_open(arguments->functions, &arguments->loader, NULL, err);
    struct chain_data data = {arguments->settings, arguments->size_bytes, arguments->seed};
    if (!chain)
        return false;
    unsigned inputs = chain_traits(chain).inputs;
    if (arguments->output_count != inputs)
        return error_input(err, "%s has %u input%s; name that many files after --output",
                           arguments->functions, inputs, inputs == 1 ? "" : "s");
    for (unsigned i = 0; i < inputs; i++) {
        CLEANUP(draft_release) struct draft_file draft = {0};
        if (!draft_open(&draft, arguments->outputs[i], &arguments->arena, err) ||
            !chain_generate(chain, &data, i, draft.fd, draft.path, err) || !draft_keep(&draft, err))
            return false;
    }
    return true;
}

struct storing {
    const struct offload_arguments *arguments;
    struct reach reach;
    void *records;
    size_t size;
};

static bool store(void *context, struct error *err) {
    const struct storing *storing = context;
    const struct offload_arguments *arguments = storing->arguments;
    return host_store(&storing->reach.drive, arguments->outputs[0], storing->records, storing->size,
                      arguments->record_bytes, arguments->tuning.page_bytes, err);
}

bool offload_store(struct offload_arguments *arguments, struct error *err) {
    const char *path = arguments->inputs[0];
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0)
        return error_fill(err, EXIT_BAD_INPUT, errno, "cannot read %s", path), false;
    if (!S_ISREG(status.st_mode))
        return error_input(err, "%s is not a regular file", path);
    struct storing storing = {arguments, .size = (size_t)status.st_size};
    if (storing.size &&
        (storing.records = mmap(NULL, storing.size, PROT_READ, MAP_PRIVATE, fd, 0)) == MAP_FAILED)
        return error_system(err, "cannot read %s", path);
    bool ok = reach_open(&storing.reach, arguments, arguments->outputs, 1, err) &&
              reach_work(&storing.reach, store, &storing, err);
    reach_close(&storing.reach);
    if (storing.size)
        munmap(storing.records, storing.size);
    return ok;
}
