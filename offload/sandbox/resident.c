#include "offload/sandbox/resident.h"

#include "common/memory.h"
#include "offload/functions/call.h"

static bool describe(const struct mbwu_function *function, struct mbwu_output *output,
                     struct mbwu_fault *fault) {
    if (function->version != MBWU_FUNCTION_VERSION)
        return mbwu_fail(fault, NULL,
                         "it was built for version %u of the interface, not %d; build it again",
                         function->version, MBWU_FUNCTION_VERSION);
    if (!function->name || !function->init || !function->process || !function->save ||
        !function->merge || !function->finish || !function->release)
        return mbwu_fail(fault, NULL,
                         "it needs name, init, process, save, merge, finish and release");
    struct traits traits = {function->flags, function->inputs, function->filter != NULL,
                            .generates = function->generate != NULL};
    const struct mbwu_parameter *parameters = function->parameters;
    for (size_t i = 0; parameters && i < MBWU_MAX_PARAMETERS && parameters[i].name; i++)
        string_copy(traits.parameters[i], NAME_BYTES, parameters[i].name);
    mbwu_emit(output, &traits, sizeof traits);
    return true;
}

/* The caller puts the function's name before every message. */
static bool read_values(const struct mbwu_function *function, const struct call *call,
                        struct mbwu_value *values, struct mbwu_fault *fault) {
    struct error err;
    if (call_read_values(function, call->settings, values, &err))
        return true;
    const char *rest = err.message;
    if (string_starts_with(rest, function->name))
        rest += strlen(function->name);
    return mbwu_fail(fault, NULL, "%s%.250s", *rest == ' ' ? "it" : "",
                     rest + (*rest == ':' ? 2 : 0));
}

static bool begin(struct resident *resident, const struct call *call, struct mbwu_layout *layout,
                  struct mbwu_fault *fault) {
    struct mbwu_value values[MBWU_MAX_PARAMETERS];
    struct mbwu_setup setup = {values,
                               {call->head.input_bytes[0], call->head.input_bytes[1]},
                               call->head.number,
                               call->bytes,
                               call->size};
    resident_release(resident);
    if (read_values(resident->function, call, values, fault))
        resident->state = resident->function->init(&setup, layout, fault);
    return resident->state != NULL;
}

static bool generate(const struct mbwu_function *function, const struct call *call,
                     struct mbwu_output *output, struct mbwu_fault *fault) {
    struct mbwu_value values[MBWU_MAX_PARAMETERS];
    if (!function->generate)
        return mbwu_fail(fault, NULL, "it has no generator of data");
    if (!read_values(function, call, values, fault))
        return false;
    function->generate(&(struct mbwu_data){call->head.size_bytes, call->head.seed, values},
                       call->head.number, output);
    return true;
}

static bool perform(struct resident *resident, const struct call *call, struct mbwu_output *output,
                    struct answer *answer, struct mbwu_fault *fault) {
    const struct mbwu_function *function = resident->function;
    switch (call->head.kind) {
    case CALL_DESCRIBE:
        return describe(function, output, fault);
    case CALL_INIT:
        return begin(resident, call, &answer->layout, fault);
    case CALL_GENERATE:
        return generate(function, call, output, fault);
    default:
        break;
    }
    if (!resident->state)
        return mbwu_fail(fault, NULL, "it was not initialised");
    switch (call->head.kind) {
    case CALL_PROCESS:
        return function->process(resident->state, &call->page, output, fault);
    case CALL_FILTER:
        return function->filter(resident->state, &call->page, output, fault);
    case CALL_SAVE:
        return function->save(resident->state, output), true;
    case CALL_MERGE:
        return function->merge(resident->state, call->bytes, call->size, fault);
    default:
        answer->status = function->finish(resident->state, output, fault);
        return answer->status != MBWU_FAILED;
    }
}

void resident_perform(struct resident *resident, const struct call *call,
                      struct mbwu_output *output, struct answer *answer) {
    struct mbwu_fault fault = {.message = "it failed, and did not say why"};
    *answer = (struct answer){MBWU_DONE, .fault_offset = NO_PLACE};
    if (perform(resident, call, output, answer, &fault))
        return;
    answer->status = MBWU_FAILED;
    memcpy(answer->message, fault.message, sizeof answer->message);
    for (unsigned i = 0; fault.at && !call->page.filtered && i < MBWU_MAX_INPUTS; i++) {
        const struct mbwu_span *span = &call->page.spans[i];
        uintptr_t within = (uintptr_t)fault.at - (uintptr_t)span->data;
        if (within < span->size) {
            answer->fault_input = i;
            answer->fault_offset = span->offset + within;
        }
    }
}

void resident_release(struct resident *resident) {
    if (resident->state)
        resident->function->release(resident->state);
    resident->state = NULL;
}
