#include "offload/functions/builtin.h"

#include "common/memory.h"
#include "common/text.h"

extern const struct mbwu_function builtin_count, builtin_vector_add, builtin_array_merge,
    builtin_pagerank, builtin_tpch_q1, builtin_tpch_q6, builtin_tpch_q14, builtin_similarity_join,
    builtin_grep, builtin_knn, builtin_statistics, builtin_sql, builtin_integration, builtin_relief,
    builtin_rle, builtin_pass_through;

const struct mbwu_function *const builtins[] = {
    &builtin_count,
    &builtin_vector_add,
    &builtin_array_merge,
    &builtin_pagerank,
    &builtin_tpch_q1,
    &builtin_tpch_q6,
    &builtin_tpch_q14,
    &builtin_similarity_join,
    &builtin_grep,
    &builtin_knn,
    &builtin_statistics,
    &builtin_sql,
    &builtin_integration,
    &builtin_relief,
    &builtin_rle,
    &builtin_pass_through,
    NULL,
};

const struct mbwu_function *builtin_find(const char *name) {
    for (size_t i = 0; builtins[i]; i++)
        if (string_equal(builtins[i]->name, name))
            return builtins[i];
    return NULL;
}

const char *builtin_nearest(const char *name) {
    const char *names[COUNT_OF(builtins)] = {0};
    for (size_t i = 0; builtins[i]; i++)
        names[i] = builtins[i]->name;
    return text_nearest(name, names);
}
