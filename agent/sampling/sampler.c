/* collectd runs the stock plugins and ours. Ours writes every sample, named and on the monotonic
 * clock, to a pipe (wire.h), and sampler_tend moves them from there to the ledger. The sampler has
 * no thread of its own.
 *
 * collectd schedules its reads by the wall clock, so a step back would pause the stock plugins for
 * as long as the step. The plugin reports such a step, and collectd is started anew. */
#include "agent/sampling/sampler.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "agent/sampling/collectd_child.h"
#include "agent/sampling/ledger.h"
#include "agent/sampling/live.h"
#include "agent/sampling/plugin_settings.h"
#include "agent/sampling/wire.h"
#include "common/clock.h"
#include "common/log.h"

#define LEDGER_CAPACITY 65536
#define SHORTEST_INTERVAL_NS (100 * NS_PER_MS)
#define SILENT_INTERVALS 3
#define SILENT_SLACK_NS (10 * NS_PER_S)
#define STOP_GRACE_NS NS_PER_S

/* A meter's latest reading is live until the next is well overdue. */
struct live_meter {
    const char *series, *name, *unit;
    int64_t expires_ns;
};

struct sampler {
    struct arena arena;
    const char *folder, *live_path;
    int64_t interval_ns;
    struct collectd_child child;
    struct ledger *ledger;
    json_t *cgroups;
    int64_t heard_ns, chores_due_ns;
    struct error failure; /* the first; its message is empty until then */
    struct live live;
    struct live_meter *meters;
    size_t meter_count;
    bool live_is_saved, warned_of_live;
};

static void remember(struct sampler *sampler, const struct sampler_config *config) {
    struct arena *arena = &sampler->arena;
    sampler->interval_ns = config->interval_ns;
    sampler->live_path = config->live_path ? arena_printf(arena, "%s", config->live_path) : NULL;
    sampler->meter_count = config->meter_count;
    sampler->meters = arena_alloc(arena, config->meter_count + 1, sizeof *sampler->meters);
    for (size_t i = 0; i < config->meter_count; i++) {
        struct meter_label label = meter_config_label(config->meters[i]);
        sampler->meters[i] =
            (struct live_meter){.series = arena_printf(arena, "power/%s/watts", label.name),
                                .name = arena_printf(arena, "%s", label.name),
                                .unit = label.unit};
    }
}

static bool launch(struct sampler *sampler, const struct sampler_config *config,
                   struct error *err) {
    if (config->interval_ns < SHORTEST_INTERVAL_NS)
        return error_input(err, "the sampling interval must be at least 0.1 s");
    char *folder = realpath(config->work_dir, NULL);
    if (!folder)
        return error_system(err, "cannot use the folder %s", config->work_dir);
    sampler->folder = arena_own(&sampler->arena, folder);
    sampler->heard_ns = clock_now_ns();
    return plugin_settings_save(config, folder, err) &&
           collectd_child_configure(config, folder, err) &&
           collectd_child_start(&sampler->child, folder, err);
}

struct sampler *sampler_start(const struct sampler_config *config, struct error *err) {
    struct sampler *sampler = xcalloc(1, sizeof *sampler);
    sampler->ledger = ledger_create(LEDGER_CAPACITY);
    sampler->cgroups = json_object();
    remember(sampler, config);
    if (launch(sampler, config, err))
        return sampler;
    sampler_stop(sampler);
    return NULL;
}

void sampler_stop(struct sampler *sampler) {
    if (!sampler)
        return;
    collectd_child_stop(&sampler->child, STOP_GRACE_NS);
    if (sampler->folder) {
        unlink(arena_printf(&sampler->arena, "%s/" SETTINGS_FILE, sampler->folder));
        unlink(arena_printf(&sampler->arena, "%s/" SETTINGS_CGROUPS_FILE, sampler->folder));
    }
    if (sampler->live_is_saved)
        unlink(sampler->live_path);
    live_release(&sampler->live);
    json_decref(sampler->cgroups);
    ledger_destroy(sampler->ledger);
    arena_release(&sampler->arena);
    free(sampler);
}

static void take_sample(struct sampler *sampler, const struct sample *sample, int64_t interval_ns) {
    ledger_add(sampler->ledger, sample, interval_ns);
    for (size_t i = 0; i < sampler->meter_count; i++) {
        struct live_meter *meter = &sampler->meters[i];
        if (!string_equal(meter->series, sample->series))
            continue;
        live_set(&sampler->live, meter->unit, meter->name, sample->value);
        meter->expires_ns = sample->at_ns + SILENT_INTERVALS * interval_ns + SILENT_SLACK_NS;
    }
}

/* True if the plugin asks for a restart. */
static bool take_lines(struct sampler *sampler) {
    struct buffer *input = &sampler->child.samples;
    bool stepped = false;
    size_t used = 0;
    for (char *end;
         used < input->length && (end = memchr(input->data + used, '\n', input->length - used));) {
        char *line = input->data + used;
        struct sample sample;
        int64_t interval_ns;
        *end = '\0';
        used = (size_t)(end + 1 - input->data);
        if (string_equal(line, WIRE_CLOCK_STEPPED_BACK))
            stepped = true;
        else if (wire_parse(line, &sample, &interval_ns))
            take_sample(sampler, &sample, interval_ns);
    }
    if (used > 0) {
        sampler->heard_ns = clock_now_ns();
        buffer_consume(input, used);
    }
    return stepped;
}

/* Live figures are a courtesy, so failing to save them stops no measurement. */
static void save_live(struct sampler *sampler, int64_t now_ns) {
    for (size_t i = 0; i < sampler->meter_count; i++)
        if (now_ns > sampler->meters[i].expires_ns)
            live_set(&sampler->live, sampler->meters[i].unit, sampler->meters[i].name, NAN);
    if (!sampler->live_path || (sampler->live.count == 0 && !sampler->live_is_saved))
        return;
    struct error err;
    if (live_save(&sampler->live, sampler->live_path, now_ns, &err)) {
        sampler->live_is_saved = sampler->live.count > 0;
    } else if (!sampler->warned_of_live) {
        log_warning("live figures are not published: %s", err.message);
        sampler->warned_of_live = true;
    }
}

static bool tend(struct sampler *sampler, struct error *err) {
    int64_t now_ns = clock_now_ns();
    bool alive = collectd_child_drain(&sampler->child, err);
    bool stepped = take_lines(sampler);
    if (!alive)
        return false;
    if (now_ns >= sampler->chores_due_ns) {
        ledger_close_overdue(sampler->ledger);
        save_live(sampler, now_ns);
        sampler->chores_due_ns = now_ns + NS_PER_S;
    }
    if (stepped) {
        collectd_child_stop(&sampler->child, 0);
        return collectd_child_start(&sampler->child, sampler->folder, err);
    }
    int64_t silent_ns = now_ns - sampler->heard_ns;
    return silent_ns <= SILENT_INTERVALS * sampler->interval_ns + SILENT_SLACK_NS ||
           error_set(err, "collectd has sent nothing for %.0f s", clock_seconds(silent_ns));
}

bool sampler_tend(struct sampler *sampler, struct error *err) {
    if (*sampler->failure.message) {
        *err = sampler->failure;
        return false;
    }
    if (tend(sampler, err))
        return true;
    sampler->failure = *err;
    return false;
}

bool sampler_watch_cgroup(struct sampler *sampler, const char *name,
                          const struct cgroup_folders *folders, struct error *err) {
    if (!wire_name_is_plain(name))
        return error_input(err, "'%s' cannot name a cgroup's series; use " WIRE_NAME_RULE, name);
    return plugin_settings_save_cgroup(sampler->cgroups, name, folders, sampler->folder, err);
}

void sampler_publish(struct sampler *sampler, const char *name, double value) {
    live_set(&sampler->live, LIVE_FIGURE, name, value);
}

uint64_t sampler_read(struct sampler *sampler, uint64_t from, size_t limit,
                      void (*visit)(void *context, const struct sample *sample), void *context) {
    return ledger_read(sampler->ledger, from, limit, visit, context);
}
