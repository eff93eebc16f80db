/* An offloaded function, as a campaign names it. */
#pragma once

#include "common/document.h"
#include "common/offload.pb-c.h"

struct function_choice {
    const struct node *node;
    const char *name;        /* or a chain */
    const char **parameters; /* NAME=VALUE, ending in NULL */
    size_t parameter_count;
};

struct function_list {
    const struct function_choice *items;
    size_t count;
};

/* A name, or a map of `name` and the function's parameters. Those of built-in functions are checked
 * here; whether an agent has any other is for function_check_offered. */
bool function_read(const struct node *node, struct function_choice *function, struct arena *arena,
                   struct error *err);
/* One of them, or a list without repeats. */
bool function_read_list(const struct node *node, struct function_list *list, struct arena *arena,
                        struct error *err);
/* `offered` are an agent's own functions. */
bool function_check_offered(const struct function_choice *function, const char *agent,
                            char *const *offered, size_t count, struct error *err);

/* A request of that kind for the function. */
Offload__Request function_request(const struct function_choice *function,
                                  Offload__Request__Kind kind);
