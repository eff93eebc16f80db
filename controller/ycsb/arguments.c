/* YCSB's flags. Files apply in order, and any flag or -p beats every file. */
#include <unistd.h>

#include "controller/ycsb/client.h"

static const char *const phases[] = {[DRIVER_LOAD] = "load", [DRIVER_RUN] = "run", NULL};
static const char *const bindings[] = {[BINDING_BASIC] = "basic",
                                       [BINDING_ROCKSDB] = "rocksdb",
                                       [BINDING_RESP] = "resp",
                                       [BINDING_REDIS] = "redis",
                                       NULL};

static const struct flag {
    const char *name;
    bool takes_value;
    const char *property; /* that the value goes to */
} flags[] = {
    {"-P", true, NULL},          {"-p", true, NULL},        {"-threads", true, "threadcount"},
    {"-target", true, "target"}, {"-l", true, "label"},     {"-db", true, "db"},
    {"-s", false, "status"},     {"-t", false, NULL},       {"-load", false, NULL},
    {"-cp", true, NULL},         {"-jvm-args", true, NULL},
};

const char *client_binding_name(enum binding binding) {
    return bindings[binding];
}

static int find_word(const char *const *words, const char *word) {
    for (int i = 0; words[i]; i++)
        if (string_equal(words[i], word))
            return i;
    return -1;
}

static const struct flag *find_flag(const char *word) {
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        if (string_equal(flags[i].name, word))
            return &flags[i];
    return NULL;
}

static bool load_file(struct properties *properties, const char *path, struct error *err) {
    bool exists = access(path, F_OK) == 0;
    if (!exists && properties_is_stock(path))
        return properties_load_stock(properties, path, err);
    return properties_load_file(properties, path, err) ||
           (!exists && error_input(err, "%s; give a property file, a to f, or mbwu", err->message));
}

static bool set_property(struct properties *properties, const char *pair, struct error *err) {
    const char *equals = strchr(pair, '=');
    if (!equals || equals == pair)
        return error_input(err, "-p %s: write NAME=VALUE, as in -p operationcount=1000", pair);
    AUTO_FREE char *name = xstrndup(pair, (size_t)(equals - pair));
    properties_set(properties, name, equals + 1, "-p");
    return true;
}

static bool apply_flag(struct client *client, const struct flag *flag, const char *value,
                       struct error *err) {
    if (string_equal(flag->name, "-P"))
        return load_file(client->properties, value, err);
    if (string_equal(flag->name, "-p"))
        return set_property(client->properties, value, err);
    if (flag->property)
        properties_set(client->properties, flag->property, value, flag->name);
    else if (flag->takes_value)
        log_warning("%s is ignored: it is for Java", flag->name);
    else if (string_equal(flag->name, "-t") != (client->phase == DRIVER_RUN))
        return error_input(err, "%s contradicts '%s'; remove it", flag->name,
                           phases[client->phase]);
    return true;
}

static bool apply_flags(struct client *client, char **word, char **end, bool files,
                        struct error *err) {
    for (; word < end; word++) {
        if (string_starts_with(*word, "-jvm-args="))
            continue;
        const struct flag *flag = find_flag(*word);
        if (!flag)
            return error_input(err, "'%s' is not a flag; see 'mbwuctl ycsb --help'", *word);
        if (flag->takes_value && ++word == end)
            return error_input(err, "%s needs a value after it", flag->name);
        if (string_equal(flag->name, "-P") == files &&
            !apply_flag(client, flag, flag->takes_value ? *word : "true", err))
            return false;
    }
    return true;
}

bool client_read_arguments(struct client *client, int argc, char **argv, struct error *err) {
    int phase = argc > 1 ? find_word(phases, argv[1]) : -1;
    int binding = argc > 2 ? find_word(bindings, argv[2]) : -1;
    if (phase < 0)
        return error_input(err, "begin with load or run; see 'mbwuctl ycsb --help'");
    if (binding < 0)
        return error_input(err,
                           "follow '%s' with a binding: basic, rocksdb, redis, or resp for "
                           "mbwu-kvserver and any server with GET and SET",
                           argv[1]);
    client->phase = phase;
    client->binding = binding;
    return apply_flags(client, argv + 3, argv + argc, true, err) &&
           apply_flags(client, argv + 3, argv + argc, false, err);
}
