#include "offload/sandbox/chain.h"

#include <jansson.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/memory.h"
#include "common/run_queue.h"
#include "offload/functions/call.h"
#include "offload/functions/drain.h"
#include "offload/pages/records.h"

#define MOST_STAGES 8

struct stage {
    struct instance instance;
    struct mbwu_layout layout;
    struct mbwu_output stream;
};

struct chain {
    struct stage stages[MOST_STAGES], *last;
    size_t count;
};

static bool check_stage(const struct chain *chain, const struct instance *instance,
                        struct error *err) {
    const struct traits *traits = &instance->traits;
    bool first = instance == &chain->stages->instance, last = instance == &chain->last->instance;
    if (!(first && last) && traits->inputs > 1)
        return error_input(err, "%s has two inputs, and so cannot be in a chain", instance->name);
    if (!first && traits->flags & MBWU_PLACED)
        return error_input(err, "%s can only come first in a chain", instance->name);
    return last || traits->filters || traits->flags & MBWU_WRITES ||
           error_input(err, "%s hands nothing on, so it can only come last", instance->name);
}

struct chain *chain_open(const char *names, const struct loader *loader, const struct pool *pool,
                         struct error *err) {
    struct chain *chain = xcalloc(1, sizeof *chain);
    AUTO_FREE char *copy = xstrdup(names);
    char *rest = copy;
    bool ok = true;
    while (ok && rest && chain->count < MOST_STAGES) {
        struct stage *stage = chain->last = &chain->stages[chain->count++];
        stage->stream = call_output();
        ok = instance_open(&stage->instance, loader, strsep(&rest, ","),
                           chain->count == 1 ? pool : NULL, err);
    }
    ok = ok && (!rest || error_input(err, "a chain has at most %d functions", MOST_STAGES));
    for (size_t i = 0; ok && i < chain->count; i++)
        ok = check_stage(chain, &chain->stages[i].instance, err);
    return ok ? chain : (chain_close(chain), NULL);
}

void chain_close(struct chain *chain) {
    for (size_t i = 0; chain && i < chain->count; i++) {
        instance_close(&chain->stages[i].instance);
        call_output_release(&chain->stages[i].stream);
    }
    free(chain);
}

void chain_cleanup(struct chain **chain) {
    chain_close(*chain);
}

bool chain_exists(const char *names, const struct loader *loader) {
    AUTO_FREE char *copy = xstrdup(names);
    for (char *rest = copy; rest;)
        if (!instance_exists(loader, strsep(&rest, ",")))
            return false;
    return true;
}

struct traits chain_traits(const struct chain *chain) {
    const struct traits *first = &chain->stages->instance.traits;
    const struct traits *last = &chain->last->instance.traits;
    return (struct traits){last->flags, first->inputs, last->filters || chain->count > 1,
                           .generates = first->generates};
}

void chain_abort(struct chain *chain) {
    for (size_t i = 0; i < chain->count; i++)
        if (chain->stages[i].instance.cell)
            cell_abort(chain->stages[i].instance.cell);
}

int64_t chain_cpu_ns(const struct chain *chain) {
    int64_t total_ns = 0;
    for (size_t i = 0; i < chain->count; i++) {
        const struct cell *cell = chain->stages[i].instance.cell;
        clockid_t clock;
        struct timespec used;
        if (cell && cell_process(cell) > 0 &&
            clock_getcpuclockid(cell_process(cell), &clock) == 0 &&
            clock_gettime(clock, &used) == 0)
            total_ns += used.tv_sec * NS_PER_S + used.tv_nsec;
    }
    return total_ns;
}

double chain_cpu_wait_s(const struct chain *chain) {
    double total_s = 0;
    for (size_t i = 0; i < chain->count; i++)
        if (chain->stages[i].instance.cell)
            total_s += run_queue_process_wait_s(cell_process(chain->stages[i].instance.cell));
    return total_s;
}

/* The setting as this function is to get it, or NULL if it is not for this one. */
static const char *setting_for(const struct instance *instance, const char *setting) {
    size_t length = strlen(instance->name);
    if (string_starts_with(setting, instance->name) && setting[length] == '.')
        return setting + length + 1;
    for (size_t i = 0; i < MBWU_MAX_PARAMETERS; i++) {
        const char *name = instance->traits.parameters[i];
        if (*name && string_starts_with(setting, name) && setting[strlen(name)] == '=')
            return setting;
    }
    return NULL;
}

/* The first function also gets those that nobody knows, to refuse them. The caller frees the list.
 */
static const char **settings_for(const struct chain *chain, size_t stage,
                                 const char *const *settings) {
    const char **own = NULL;
    size_t count = 0;
    for (; settings && *settings; settings++) {
        const char *setting = setting_for(&chain->stages[stage].instance, *settings);
        bool orphan = stage == 0;
        for (size_t i = 0; i < chain->count; i++)
            orphan &= !setting_for(&chain->stages[i].instance, *settings);
        if (setting || orphan)
            *ARRAY_PUSH(own, count) = setting ? setting : *settings;
    }
    *ARRAY_PUSH(own, count) = NULL;
    return own;
}

static bool check_joint(const struct stage *from, const struct stage *to, struct error *err) {
    uint32_t given = from->layout.stream_record_bytes, taken = to->layout.record_bytes[0];
    if (from->layout.preparatory)
        return error_input(err, "%s takes several passes, so it can only come last",
                           from->instance.name);
    return given == taken || taken == 1 || (given && taken && given % taken == 0) ||
           error_input(err, "the records that %s hands on are not those that %s takes",
                       from->instance.name, to->instance.name);
}

bool chain_init(struct chain *chain, const struct chain_pass *pass, struct mbwu_layout *layout,
                struct error *err) {
    for (size_t i = 0; i < chain->count; i++) {
        struct stage *stage = &chain->stages[i];
        AUTO_FREE const char **settings = settings_for(chain, i, pass->settings);
        struct call call = {.head.kind = CALL_INIT, .settings = settings};
        struct answer answer;
        if (i == 0)
            memcpy(call.head.input_bytes, pass->input_bytes, sizeof pass->input_bytes);
        if (stage == chain->last) {
            call.head.number = pass->number;
            call.bytes = pass->carried;
            call.size = pass->carried_bytes;
        }
        if (!instance_call(&stage->instance, &call, &stage->stream, &answer, err))
            return false;
        stage->layout = answer.layout;
        if (i > 0 && !check_joint(stage - 1, stage, err))
            return false;
    }
    *layout = chain->stages->layout;
    layout->stream_record_bytes = chain->last->layout.stream_record_bytes;
    layout->preparatory = chain->last->layout.preparatory;
    return true;
}

struct mbwu_page chain_filtered(const struct mbwu_page *page, const struct mbwu_output *output) {
    struct mbwu_page filtered = {.filtered = true};
    unsigned input = page->spans[0].size == 0 && page->spans[1].size > 0;
    filtered.spans[input] =
        (struct mbwu_span){output->data, output->size, page->spans[input].offset, NULL};
    return filtered;
}

static bool call_stage(struct stage *stage, enum call_kind kind, const struct mbwu_page *page,
                       struct mbwu_output *output, struct place *place, struct error *err) {
    struct answer answer;
    if (page->spans[0].size + page->spans[1].size == 0)
        return true;
    for (unsigned i = 0; !page->filtered && i < MBWU_MAX_INPUTS; i++) {
        const struct mbwu_span *span = &page->spans[i];
        if (records_whole(span->data, span->size, stage->layout.record_bytes[i]) != span->size)
            return error_set(err, "%s was handed a part of a record", stage->instance.name);
    }
    if (instance_call(&stage->instance, &(struct call){.head.kind = kind, .page = *page}, output,
                      &answer, err))
        return true;
    if (place && answer.fault_input < MBWU_MAX_INPUTS)
        *place = (struct place){answer.fault_input, answer.fault_offset};
    return false;
}

bool chain_page(struct chain *chain, enum chain_mode mode, const struct mbwu_page *page,
                struct mbwu_output *output, struct place *place, struct error *err) {
    struct stage *last = chain->last;
    struct mbwu_page at = *page;
    bool filters = last->instance.traits.filters && !last->layout.preparatory;
    *place = (struct place){.offset = NO_PLACE};
    output->size = last->stream.size = 0;
    for (struct stage *stage = chain->stages; !page->filtered && stage < last; stage++) {
        stage->stream.size = 0;
        if (!call_stage(stage, stage->instance.traits.filters ? CALL_FILTER : CALL_PROCESS, &at,
                        &stage->stream, place, err))
            return false;
        at = chain_filtered(&at, &stage->stream);
        at.filtered = false;
        place = NULL; /* later records are in no file */
    }
    at.filtered &= filters;
    if (mode == CHAIN_FILTER && !filters)
        return mbwu_emit(output, at.spans->data, at.spans->size), true;
    if (mode == CHAIN_PROCESS || !filters)
        return call_stage(last, CALL_PROCESS, &at, output, place, err);
    if (!call_stage(last, CALL_FILTER, &at, output, place, err))
        return false;
    at = chain_filtered(&at, output);
    return mode == CHAIN_FILTER || call_stage(last, CALL_PROCESS, &at, &last->stream, NULL, err);
}

bool chain_save(struct chain *chain, struct mbwu_output *output, struct error *err) {
    output->size = 0;
    return instance_call(&chain->last->instance, &(struct call){.head.kind = CALL_SAVE}, output,
                         &(struct answer){0}, err);
}

bool chain_merge(struct chain *chain, const void *saved, size_t size, struct error *err) {
    struct call call = {.head.kind = CALL_MERGE, .bytes = saved ? saved : "", .size = size};
    return instance_call(&chain->last->instance, &call, &chain->last->stream, &(struct answer){0},
                         err);
}

bool chain_merge_all(struct chain *const *chains, size_t count, struct error *err) {
    CLEANUP(call_output_release) struct mbwu_output saved = call_output();
    for (size_t i = 1; i < count; i++)
        if (!chain_save(chains[i], &saved, err) ||
            !chain_merge(chains[0], saved.data, saved.size, err))
            return false;
    return true;
}

bool chain_finish(struct chain *chain, struct mbwu_output *output, bool *again, struct error *err) {
    struct instance *instance = &chain->last->instance;
    struct answer answer;
    output->size = 0;
    if (!instance_call(instance, &(struct call){.head.kind = CALL_FINISH}, output, &answer, err))
        return false;
    *again = answer.status == MBWU_AGAIN;
    *mbwu_reserve(output, 1) = '\0';
    json_auto_t *result =
        *again ? NULL
               : json_loadb((char *)output->data, output->size, JSON_DECODE_INT_AS_REAL, NULL);
    return *again || json_is_object(result) ||
           error_set(err, "%s: its result is not a JSON object", instance->name);
}

bool chain_generate(struct chain *chain, const struct chain_data *data, unsigned input, int fd,
                    const char *name, struct error *err) {
    AUTO_FREE const char **settings = settings_for(chain, 0, data->settings);
    struct call call = {{CALL_GENERATE, input, .size_bytes = data->size_bytes, .seed = data->seed},
                        .settings = settings};
    struct drain drain = drain_new(fd);
    struct error later;
    bool ok =
        instance_call(&chain->stages->instance, &call, &drain.output, &(struct answer){0}, err);
    return drain_finish(&drain, name, ok ? err : &later) && ok;
}
