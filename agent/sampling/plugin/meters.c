/* A polled meter has a thread of its own, so a slow one delays no other. Most reads end at their
 * time-out, but one of sysfs cannot be cut short, and another plugin may simply stop sending. So
 * each meter has a deadline for its next word, and meters_watch reports those that miss it. */
#include "agent/sampling/plugin/meters.h"

#include <stdatomic.h>

#include "agent/power/meter.h"
#include "agent/sampling/plugin/ticker.h"
#include "common/clock.h"

/* Lets a read that timed out give its own, better reason first. */
#define DEADLINE_SLACK_NS NS_PER_S

struct running_meter {
    struct meter meter;
    _Atomic int64_t interval_ns, deadline_ns;
    atomic_bool counts_energy;
};

struct meters {
    struct running_meter *all;
    size_t count;
};

static void expect_next(struct running_meter *running, int64_t intervals) {
    running->deadline_ns = clock_now_ns() + intervals * running->interval_ns +
                           meter_read_limit_ns(running->meter.config) + DEADLINE_SLACK_NS;
}

static void report(struct running_meter *running, const struct meter_reading *reading,
                   const char *note, struct wire_batch *out) {
    const char *name = running->meter.config->name;
    /* Long enough that the agent never calls a read overdue before its time-out. */
    out->interval_ns = running->interval_ns + running->meter.config->timeout_ns;
    out->at_ns = reading->at_ns;
    if (!reading->power_pending)
        wire_level(out, "power", name, "watts", reading->power, note);
    if (!isnan(reading->joules)) {
        running->counts_energy = true;
        out->at_ns = reading->joules_at_ns;
    }
    if (running->counts_energy && (!isnan(reading->joules) || !reading->power_pending))
        wire_counter(out, "power", name, "joules", reading->joules, note);
}

static void report_gap(struct running_meter *running, const char *why, struct wire_batch *out) {
    struct meter_reading gap = {.at_ns = out->at_ns, .power = NAN, .joules = NAN};
    report(running, &gap, why, out);
}

static void poll_meter(void *context, struct wire_batch *out) {
    struct running_meter *running = context;
    struct meter_reading reading;
    struct error err;
    expect_next(running, 0);
    if (meter_read(&running->meter, &reading, &err))
        report(running, &reading, reading.doubt, out);
    else
        report_gap(running, err.message, out);
    expect_next(running, 1);
}

struct meters *meters_start(const struct plugin_settings *settings, struct arena *arena,
                            struct error *err) {
    /* collectd ignores this signal, and its exec plugin reaps every child on it. Either would lose
     * the exit status of a meter's program. The exec plugin also waits for its own children. */
    signal(SIGCHLD, SIG_DFL);
    struct meters *meters = arena_alloc(arena, 1, sizeof *meters);
    meters->count = settings->meter_count;
    meters->all = arena_alloc(arena, meters->count + 1, sizeof *meters->all);
    for (size_t i = 0; i < meters->count; i++) {
        struct running_meter *running = &meters->all[i];
        const struct meter_config *config = settings->meters[i];
        meter_open(&running->meter, config);
        running->interval_ns = config->interval_ns ? config->interval_ns : settings->interval_ns;
        expect_next(running, 2);
        if (config->type->read && !ticker_start(running->interval_ns, poll_meter, running, err))
            return NULL;
    }
    return meters;
}

/* A counter is taken as its rate: joules give watts. */
static bool pick_value(const struct meter_config *config, const data_set_t *set,
                       const value_list_t *list, double *value, struct error *err) {
    size_t index = 0;
    while (config->source && index < set->ds_num &&
           !string_equal(set->ds[index].name, config->source))
        index++;
    if (index == set->ds_num || (!config->source && set->ds_num > 1))
        return error_set(err, "set `source` to one of the value's data sources, such as %s",
                         set->ds[0].name);
    if (set->ds[index].type == DS_TYPE_GAUGE) {
        *value = list->values[index].gauge;
        return true;
    }
    AUTO_FREE gauge_t *rates = uc_get_rate(set, list);
    *value = rates ? rates[index] : NAN;
    return true;
}

void meters_offer(struct meters *meters, const data_set_t *set, const value_list_t *list,
                  struct wire_batch *out) {
    struct collectd_name name = {list->host, list->plugin, list->plugin_instance, list->type,
                                 list->type_instance};
    for (size_t i = 0; i < meters->count; i++) {
        struct running_meter *running = &meters->all[i];
        const struct meter_config *config = running->meter.config;
        if (config->type != &meter_collectd || !meter_collectd_matches(config, &name, hostname_g))
            continue;
        if (!config->interval_ns)
            running->interval_ns = (int64_t)CDTIME_T_TO_NS(list->interval);
        expect_next(running, 2);
        struct meter_reading reading = {.at_ns = out->at_ns, .joules = NAN};
        struct error err;
        if (pick_value(config, set, list, &reading.power, &err) &&
            meter_convert(config, &reading, &err))
            report(running, &reading, reading.doubt, out);
        else
            report_gap(running, err.message, out);
    }
}

void meters_watch(struct meters *meters, struct wire_batch *out) {
    for (size_t i = 0; i < meters->count; i++) {
        struct running_meter *running = &meters->all[i];
        out->at_ns = clock_now_ns();
        if (out->at_ns < running->deadline_ns)
            continue;
        running->deadline_ns = out->at_ns + running->interval_ns;
        report_gap(running,
                   running->meter.config->type->read
                       ? "the read has hung"
                       : "collectd has no fresh value of that name; check the meter's `value` and "
                         "the plugin that should send it",
                   out);
    }
}
