#include "offload/functions/call.h"

#include <stdlib.h>

#include "common/memory.h"
#include "common/text.h"
#include "common/units.h"

static bool read_integer(const char *text, int64_t *integer, struct error *err) {
    bool negative = *text == '-';
    uint64_t size;
    if (!units_parse_count(text + negative, &size, err))
        return false;
    if (size > INT64_MAX)
        return error_input(err, "%s is too large", text);
    *integer = negative ? -(int64_t)size : (int64_t)size;
    return true;
}

static bool read_value(const struct mbwu_parameter *parameter, struct mbwu_value *value,
                       struct error *err) {
    if (parameter->type == MBWU_TEXT)
        return true;
    if (parameter->type == MBWU_INTEGER) {
        if (!read_integer(value->text, &value->integer, err))
            return false;
        value->number = (double)value->integer;
    } else if (!units_parse(UNIT_NUMBER, value->text, &value->number, err)) {
        return false;
    }
    bool bounded = parameter->min != 0 || parameter->max != 0;
    if (bounded && (value->number < parameter->min || value->number > parameter->max))
        return error_input(err, "%s is not from %.15g to %.15g", value->text, parameter->min,
                           parameter->max);
    return true;
}

static bool place_setting(const char *function, const char *const *names, const char *setting,
                          struct mbwu_value *values, struct error *err) {
    const char *equals = strchr(setting, '=');
    if (!equals)
        return error_input(err, "write the parameter \"%s\" as NAME=VALUE", setting);
    AUTO_FREE char *name = xstrndup(setting, equals - setting);
    for (size_t i = 0; names[i]; i++) {
        if (string_equal(names[i], name)) {
            values[i].text = equals + 1;
            return true;
        }
    }
    const char *nearest = text_nearest(name, names);
    if (nearest)
        return error_input(err, "%s has no parameter \"%s\"; did you mean \"%s\"?", function, name,
                           nearest);
    return error_input(err, "%s has no parameter \"%s\"; see mbwuctl offload list", function, name);
}

bool call_read_values(const struct mbwu_function *function, const char *const *settings,
                      struct mbwu_value values[MBWU_MAX_PARAMETERS], struct error *err) {
    const struct mbwu_parameter *parameters = function->parameters;
    const char *names[MBWU_MAX_PARAMETERS + 1] = {0};
    size_t count = 0;
    memset(values, 0, MBWU_MAX_PARAMETERS * sizeof *values);
    for (; parameters && parameters[count].name; count++) {
        if (count == MBWU_MAX_PARAMETERS)
            return error_input(err, "%s has over %d parameters", function->name,
                               MBWU_MAX_PARAMETERS);
        names[count] = parameters[count].name;
        values[count].text = parameters[count].fallback;
    }
    for (; settings && *settings; settings++)
        if (!place_setting(function->name, names, *settings, values, err))
            return false;
    for (size_t i = 0; i < count; i++) {
        if (!values[i].text)
            return error_input(err, "%s needs the parameter %s: %s", function->name, names[i],
                               parameters[i].help ? parameters[i].help : "give it a value");
        if (!read_value(&parameters[i], &values[i], err))
            return error_context(err, "%s: parameter %s", function->name, names[i]);
    }
    return true;
}

static void grow(struct mbwu_output *output, size_t extra) {
    output->capacity = 2 * output->size + extra;
    output->data = xrealloc(output->data, output->capacity + MBWU_SLACK_BYTES);
}

struct mbwu_output call_output(void) {
    return (struct mbwu_output){.grow = grow};
}

void call_output_release(struct mbwu_output *output) {
    free(output->data);
    *output = call_output();
}
