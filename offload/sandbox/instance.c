#include "offload/sandbox/instance.h"

#include <stdlib.h>

#include "common/memory.h"
#include "offload/functions/builtin.h"
#include "offload/functions/call.h"

static const char name_letters[] =
    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-";

static const struct mbwu_function *find_here(const struct loader *loader, const char *name) {
    bool own = loader->own && !loader->rules.program && string_equal(loader->own->name, name);
    return own ? loader->own : builtin_find(name);
}

/* A name cannot lead out of the folder. */
static char *find_object(const struct loader *loader, const char *name) {
    if (!loader->folder || !loader->rules.program || name[strspn(name, name_letters)] ||
        strlen(name) >= NAME_BYTES)
        return NULL;
    AUTO_FREE char *path = xasprintf("%s/%s.so", loader->folder, name);
    return realpath(path, NULL);
}

bool instance_exists(const struct loader *loader, const char *name) {
    AUTO_FREE char *path = find_object(loader, name);
    return path || find_here(loader, name);
}

static bool refuse_name(const struct loader *loader, const char *name, struct error *err) {
    const char *nearest = builtin_nearest(name);
    if (nearest)
        return error_input(err, "there is no function '%s'; did you mean '%s'?", name, nearest);
    return error_input(
        err, "there is no function '%s' built in, and %s; see mbwuctl offload list", name,
        loader->folder ? "none in the folder of functions" : "no folder of functions is named");
}

bool instance_open(struct instance *instance, const struct loader *loader, const char *name,
                   const struct pool *pool, struct error *err) {
    *instance = (struct instance){.resident.function = find_here(loader, name)};
    string_copy(instance->name, sizeof instance->name, name);
    AUTO_FREE char *path = instance->resident.function ? NULL : find_object(loader, name);
    if (!instance->resident.function && !path)
        return refuse_name(loader, name, err);
    if (loader->rules.program &&
        !(instance->cell = cell_open(&loader->rules, name, path, pool, err)))
        return error_context(err, "%s", name);
    CLEANUP(call_output_release) struct mbwu_output said = call_output();
    struct answer answer;
    struct traits *traits = &instance->traits;
    if (!instance_call(instance, &(struct call){.head.kind = CALL_DESCRIBE}, &said, &answer, err))
        return false;
    if (said.data && said.size == sizeof *traits)
        memcpy(traits, said.data, sizeof *traits);
    for (size_t i = 0; i < MBWU_MAX_PARAMETERS; i++)
        traits->parameters[i][NAME_BYTES - 1] = '\0';
    return (traits->inputs >= 1 && traits->inputs <= MBWU_MAX_INPUTS) ||
           error_input(err, "%s: it must have 1 or 2 inputs", name);
}

void instance_close(struct instance *instance) {
    cell_close(instance->cell);
    instance->cell = NULL;
    resident_release(&instance->resident);
}

bool instance_call(struct instance *instance, const struct call *call, struct mbwu_output *output,
                   struct answer *answer, struct error *err) {
    *answer = (struct answer){.fault_offset = NO_PLACE};
    if (!instance->cell)
        resident_perform(&instance->resident, call, output, answer);
    else if (!cell_call(instance->cell, call, output, answer, err))
        return error_context(err, "%s", instance->name);
    if (answer->status != MBWU_FAILED)
        return true;
    /* It may quote a damaged record, and goes on to a terminal and into messages that are UTF-8. */
    answer->message[sizeof answer->message - 1] = '\0';
    for (char *c = answer->message; *c; c++)
        *c = *c < ' ' || *c > '~' ? '?' : *c;
    return error_input(err, "%s: %s", instance->name, answer->message);
}
