/* Runs the agent's sampler by itself, and prints its meters and samples as lines of JSON.
 *
 *     sampler-probe CONFIG.yaml
 *
 * It takes "publish NAME VALUE" and "watch NAME [V2_FOLDER]" on standard input, and stops at its
 * end. Without a folder it watches its own cgroup. */
#include <jansson.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "agent/sampling/sampler.h"
#include "common/clock.h"
#include "common/options.h"

#define TEND_MS 50

struct probe_config {
    struct sampler_config sampler;
    const struct node *meters;
};

static const struct option_row rows[] = {
    {"work_dir", OPTION_PATH, offsetof(struct probe_config, sampler.work_dir), .help = "a folder"},
    {"interval", OPTION_DURATION, offsetof(struct probe_config, sampler.interval_ns), .help = "1s"},
    {"include", OPTION_PATH, offsetof(struct probe_config, sampler.collectd_include),
     .help = "a file"},
    {"live", OPTION_PATH, offsetof(struct probe_config, sampler.live_path), .help = "a file"},
    {"meters", OPTION_NODE, offsetof(struct probe_config, meters), .help = "a map"},
    {0}};

static void print_line(json_t *object) {
    json_dumpf(object, stdout, 0);
    putchar('\n');
    json_decref(object);
}

static void print_sample(void *context, const struct sample *sample) {
    (void)context;
    print_line(json_pack("{ss sb sf so ss?}", "series", sample->series, "counter", sample->counter,
                         "at", clock_seconds(sample->at_ns), "value",
                         isnan(sample->value) ? json_null() : json_real(sample->value), "note",
                         sample->note));
}

static struct sampler *start(const char *path, struct arena *arena, struct error *err) {
    struct probe_config config = {0};
    const struct node *root = document_load(path, arena, err);
    if (!root || !options_read(root, rows, &config, arena, err))
        return NULL;
    config.sampler.meter_count = config.meters ? config.meters->count : 0;
    const struct meter_config **meters =
        arena_alloc(arena, config.sampler.meter_count + 1, sizeof *meters);
    config.sampler.meters = meters;
    for (size_t i = 0; i < config.sampler.meter_count; i++) {
        if (!(meters[i] = meter_config_read(&config.meters->items[i], arena, err)))
            return NULL;
        struct meter_label label = meter_config_label(meters[i]);
        print_line(json_pack("{ss ss ss ss}", "meter", label.name, "type", label.type, "scope",
                             label.scope, "unit", label.unit));
    }
    return sampler_start(&config.sampler, err);
}

static bool obey(struct sampler *sampler, char *line, struct error *err) {
    const char *verb = strsep(&line, " \n"), *name = strsep(&line, " \n");
    const char *argument = strsep(&line, "\n");
    if (!name || !argument)
        return error_set(err, "a command is incomplete");
    if (string_equal(verb, "publish")) {
        sampler_publish(sampler, name, strtod(argument, NULL));
        return true;
    }
    CLEANUP(cgroup_folders_release) struct cgroup_folders folders = {0};
    if (!*argument)
        cgroup_find_own("/proc", &folders);
    for (size_t kind = 0; *argument && kind < CGROUP_KINDS; kind++) {
        folders.path[kind] = xstrdup(argument);
        folders.unified[kind] = true;
    }
    return sampler_watch_cgroup(sampler, name, &folders, err);
}

static bool run(struct sampler *sampler, struct error *err) {
    setvbuf(stdin, NULL, _IONBF, 0);
    for (uint64_t next = 0; sampler_tend(sampler, err);) {
        next = sampler_read(sampler, next, SIZE_MAX, print_sample, NULL);
        fflush(stdout);
        char line[1024];
        if (poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, TEND_MS) <= 0)
            continue;
        if (!fgets(line, sizeof line, stdin))
            return true;
        if (!obey(sampler, line, err))
            return false;
    }
    return false;
}

int main(int argc, char **argv) {
    if (argc != 2)
        return EXIT_BAD_INPUT;
    CLEANUP(arena_release) struct arena arena = {0};
    struct error err;
    struct sampler *sampler = start(argv[1], &arena, &err);
    bool ok = sampler && run(sampler, &err);
    sampler_stop(sampler);
    return ok ? EXIT_DONE : error_report(&err);
}
