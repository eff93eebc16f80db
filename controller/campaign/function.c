#include "controller/campaign/function.h"

#include "controller/campaign/sections.h"
#include "offload/functions/builtin.h"
#include "offload/sandbox/chain.h"

static bool try_here(const struct function_choice *function, struct error *err) {
    const struct loader built_in = {0};
    if (!chain_exists(function->name, &built_in))
        return true;
    CLEANUP(chain_cleanup) struct chain *chain = chain_open(function->name, &built_in, NULL, err);
    return chain && chain_init(chain, &(struct chain_pass){.settings = function->parameters},
                               &(struct mbwu_layout){0}, err);
}

bool function_read(const struct node *node, struct function_choice *function, struct arena *arena,
                   struct error *err) {
    static const struct option_row row = {.type = OPTION_TEXT,
                                          .help = "a function; see mbwuctl offload list"};
    bool detailed = node->kind == NODE_MAP;
    const struct node *name = detailed ? node_find(node, "name") : node;
    *function = (struct function_choice){
        node, .parameters = arena_alloc(arena, node->count + 1, sizeof(char *))};
    if (!name)
        return node_error(node, err, "the key 'name' is missing; add it, as in 'name: count'");
    if (!options_read_value(name, &row, &function->name, arena, err))
        return false;
    for (size_t i = 0; detailed && i < node->count; i++) {
        const struct node *item = &node->items[i];
        if (item->kind != NODE_SCALAR)
            return node_error(item, err, "give it one value, as NAME: VALUE");
        if (item != name)
            function->parameters[function->parameter_count++] =
                arena_printf(arena, "%s=%s", item->key, item->text);
    }
    return try_here(function, err) || node_error(node, err, "%s", err->message);
}

bool function_read_list(const struct node *node, struct function_list *list, struct arena *arena,
                        struct error *err) {
    struct node_list nodes = node_as_list(node);
    struct function_choice *items = arena_alloc(arena, nodes.count, sizeof *items);
    *list = (struct function_list){items, nodes.count};
    for (size_t i = 0; i < nodes.count; i++) {
        if (!function_read(&nodes.items[i], &items[i], arena, err))
            return false;
        for (size_t earlier = 0; earlier < i; earlier++)
            if (string_equal(list->items[earlier].name, list->items[i].name))
                return node_error(&nodes.items[i], err,
                                  "this function is listed twice; remove one");
    }
    return list->count || node_error(node, err, "list at least one function");
}

bool function_check_offered(const struct function_choice *function, const char *agent,
                            char *const *offered, size_t count, struct error *err) {
    AUTO_FREE char *names = xstrdup(function->name);
    for (char *rest = names, *name; (name = strsep(&rest, ","));) {
        bool known = builtin_find(name);
        for (size_t i = 0; i < count; i++)
            known |= string_equal(offered[i], name);
        const char *nearest = builtin_nearest(name);
        if (!known && nearest)
            return node_error(function->node, err, "there is no function '%s'; did you mean '%s'?",
                              name, nearest);
        if (!known)
            return node_error(function->node, err,
                              "'%s' is not a built-in function%s%s; see mbwuctl offload list", name,
                              agent ? ", nor in the functions_dir of agent " : "",
                              agent ? agent : "");
    }
    return true;
}

Offload__Request function_request(const struct function_choice *function,
                                  Offload__Request__Kind kind) {
    Offload__Request request = OFFLOAD__REQUEST__INIT;
    request.kind = kind;
    request.functions = message_text(function->name);
    request.parameters = (char **)function->parameters;
    request.n_parameters = function->parameter_count;
    return request;
}
