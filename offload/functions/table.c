#include "offload/functions/builtin.h"

#include "common/memory.h"
#include "common/text.h"

extern const struct builtin builtin_count, builtin_vector_add, builtin_array_merge,
    builtin_pagerank;
extern const struct builtin builtin_pass_through;

const struct builtin *const builtins[] = {
    &builtin_count,    &builtin_vector_add,   &builtin_array_merge,
    &builtin_pagerank, &builtin_pass_through, NULL,
};

const struct builtin *builtin_find(const char *name) {
    for (size_t i = 0; builtins[i]; i++)
        if (string_equal(builtins[i]->function.name, name))
            return builtins[i];
    return NULL;
}

const char *builtin_nearest(const char *name) {
    const char *names[COUNT_OF(builtins)] = {0};
    for (size_t i = 0; builtins[i]; i++)
        names[i] = builtins[i]->function.name;
    return text_nearest(name, names);
}
