#include "agent/power/meter_config.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "agent/power/meter.h"
#include "agent/sampling/wire.h"
#include "common/file.h"
#include "common/text.h"

#define PASSWORD_LIMIT_BYTES 4096

static const char *const scope_names[] = {"wall", "chassis", "ups", "rail", "cpu", NULL};

static const struct meter_type *read_type(const struct node *entry, struct arena *arena,
                                          struct error *err) {
    size_t count = 0;
    while (meter_types[count])
        count++;
    const char **names = arena_alloc(arena, count + 1, sizeof *names);
    const char *listed = "";
    for (size_t i = 0; i < count; i++) {
        names[i] = meter_types[i]->name;
        listed = arena_printf(arena, "%s%s%s", listed, i ? ", " : "", names[i]);
    }
    const struct node *node = node_find(entry, "type");
    struct option_row row = {.type = OPTION_CHOICE, .choices = names, .help = "the kind of meter"};
    int index = 0;
    if (!node) {
        (void)node_error(entry, err, "a meter is a map with a `type`, which is one of: %s", listed);
        return NULL;
    }
    return options_read_value(node, &row, &index, arena, err) ? meter_types[index] : NULL;
}

static bool read_options(const struct node *entry, struct meter_config *config, struct arena *arena,
                         struct error *err) {
    const struct option_row shared[] = {
        METER_OPTION(scope, OPTION_CHOICE, .help = "what the meter covers", .choices = scope_names),
        METER_OPTION(scale, OPTION_NUMBER, .fallback = "1", .min = 1e-9, .max = 1e6,
                     .help = "a factor for each reading, such as 0.1 for tenths"),
        {"interval", OPTION_DURATION, offsetof(struct meter_config, interval_ns),
         "how often to read it, such as 2s", config->type->interval, .min = 0.1, .max = 300},
        {"timeout", OPTION_DURATION, offsetof(struct meter_config, timeout_ns),
         "how long a read may take, such as 5s", config->type->timeout, .min = 0.1, .max = 300},
        {"type", OPTION_TEXT, offsetof(struct meter_config, type_name),
         .help = "the kind of meter"},
    };
    size_t own_count = 0;
    while (config->type->options[own_count].key)
        own_count++;
    struct option_row *rows = arena_alloc(arena, COUNT_OF(shared) + own_count + 1, sizeof *rows);
    memcpy(rows, shared, sizeof shared);
    memcpy(rows + COUNT_OF(shared), config->type->options, own_count * sizeof *rows);
    return options_read(entry, rows, config, arena, err);
}

/* collectd works in another folder than the agent. */
static const char *absolute(const char *path, struct arena *arena) {
    if (!path || path[0] == '/')
        return path;
    AUTO_FREE char *here = getcwd(NULL, 0);
    return arena_printf(arena, "%s/%s", here ? here : ".", path);
}

static bool read_command(struct meter_config *config, struct arena *arena, struct error *err) {
    const struct node *list = config->command_node;
    config->command_node = NULL;
    if (!list)
        return true;
    if (list->kind != NODE_LIST || list->count == 0)
        return node_error(list, err,
                          "write the program and its arguments as a list, such as "
                          "[/usr/local/bin/pdu-watts, 3]; no shell is involved");
    const char **words = arena_alloc(arena, list->count + 1, sizeof *words);
    for (size_t i = 0; i < list->count; i++) {
        const struct node *item = &list->items[i];
        if (item->kind != NODE_SCALAR || (i == 0 && !*item->text))
            return node_error(item, err, "each item is one word of the command; put it in quotes");
        words[i] = arena_printf(arena, "%s", item->text);
    }
    if (strchr(words[0], '/'))
        words[0] = absolute(arena_own(arena, file_path_beside(list->file, words[0])), arena);
    config->command = words;
    return true;
}

static bool read_password(struct meter_config *config, struct arena *arena, struct error *err) {
    if (!config->password_file)
        return true;
    if (config->password)
        return error_input(err, "give `password` or `password_file`, not both");
    char *text = text_read_file(config->password_file, PASSWORD_LIMIT_BYTES, err);
    if (!text)
        return false;
    text[strcspn(text, "\n")] = '\0';
    config->password = arena_own(arena, text);
    return *text ||
           error_input(err, "write the password on the first line of %s", config->password_file);
}

static bool complete(struct meter_config *config, struct arena *arena, struct error *err) {
    config->sysfs = absolute(config->sysfs, arena);
    config->path = absolute(config->path, arena);
    config->ca_file = absolute(config->ca_file, arena);
    if (!read_password(config, arena, err) ||
        (config->type->complete && !config->type->complete(config, arena, err)))
        return false;
    if (config->scope == SCOPE_UNSET)
        config->scope = config->type->scope;
    if (config->reads == READS_UNSET)
        config->reads = READS_WATTS;
    if (config->reads == READS_AMPERES && isnan(config->voltage))
        return error_input(err, "this meter reads amperes, so state its `voltage`, such as 230; "
                                "the result is labelled VA");
    if (config->reads != READS_AMPERES && !isnan(config->voltage))
        return error_input(err,
                           "`voltage` is only for amperes; add `reads: amperes`, or remove it");
    return true;
}

const struct meter_config *meter_config_read(const struct node *entry, struct arena *arena,
                                             struct error *err) {
    if (!entry->key || !wire_name_is_plain(entry->key)) {
        (void)node_error(entry, err, "a meter's name is " WIRE_NAME_RULE);
        return NULL;
    }
    struct meter_config *config = arena_alloc(arena, 1, sizeof *config);
    *config = (struct meter_config){.name = arena_printf(arena, "%s", entry->key),
                                    .type = read_type(entry, arena, err),
                                    .scope = SCOPE_UNSET,
                                    .reads = READS_UNSET,
                                    .voltage = NAN};
    if (!config->type || !read_options(entry, config, arena, err) ||
        !read_command(config, arena, err))
        return NULL;
    if (complete(config, arena, err))
        return config;
    node_locate(entry, err);
    return NULL;
}

struct meter_label meter_config_label(const struct meter_config *config) {
    return (struct meter_label){config->name, config->type->name, scope_names[config->scope],
                                config->reads == READS_WATTS ? "W" : "VA"};
}
