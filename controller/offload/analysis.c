#include "controller/offload/analysis.h"

#include <math.h>

#include "common/memory.h"
#include "controller/analysis/put.h"
#include "reports/page/field.h"

#define OFFLOAD_FORMAT 1
#define STORED_PRECISION 1e-9

struct offload_key offload_key(const char *function, const char *placement, double link,
                               double cpus) {
    bool medium = string_equal(placement, "medium");
    bool computes = !medium && !string_equal(placement, "link") && !string_equal(placement, "host");
    return (struct offload_key){function, placement, medium ? 0 : link, computes ? cpus : 0};
}

json_t *offload_add_trial(json_t *trials, struct offload_key key) {
    json_t *trial = append_object(trials);
    put_text(trial, "function", key.function);
    put_text(trial, "placement", key.placement);
    put_number(trial, "link", key.link);
    put_number(trial, "cpus", key.cpus);
    return trial;
}

static bool is_near(double stored, double value) {
    return fabs(stored - value) <= STORED_PRECISION * value;
}

const json_t *offload_find_trial(const json_t *trials, struct offload_key key) {
    FOR_EACH (trial, trials)
        if (field_is(trial, "function", key.function) &&
            field_is(trial, "placement", key.placement) &&
            is_near(field_number(trial, "link"), key.link) &&
            is_near(field_number(trial, "cpus"), key.cpus))
            return trial;
    return NULL;
}

/* One function's trials, at the limits that hold unless another is given. */
struct view {
    const json_t *study, *trials;
    const char *function;
    double link, cpus;
};

static const json_t *trial_of(struct view view, const char *placement) {
    return offload_find_trial(view.trials,
                              offload_key(view.function, placement, view.link, view.cpus));
}

static struct estimate mean_of(const json_t *trial, const char *path) {
    const json_t *runs = field_get(trial, "runs");
    AUTO_FREE double *values = xcalloc(json_array_size(runs) + 1, sizeof *values);
    FOR_EACH (run, runs)
        values[run_index] = field_number(run, path);
    return json_array_size(runs) ? estimate_mean(values, json_array_size(runs), BASIS_REPEATS)
                                 : estimate_exact(NAN);
}

/* Counts may be 0, which an estimate cannot. */
static double average_of(const json_t *trial, const char *path) {
    double sum = 0;
    FOR_EACH (run, field_get(trial, "runs"))
        sum += field_number(run, path);
    return sum / (double)json_array_size(field_get(trial, "runs"));
}

static double bandwidth_of(struct view view, const char *stage) {
    const json_t *trial = trial_of(view, stage);
    return average_of(trial, "input_bytes") / average_of(trial, "seconds");
}

static const char *common_limit(const json_t *trial) {
    const char *limit = field_text(json_array_get(field_get(trial, "runs"), 0), "limit", "unknown");
    FOR_EACH (run, field_get(trial, "runs"))
        limit = field_is(run, "limit", limit) ? limit : "unknown";
    return limit;
}

/* Adds to the list, unless the trial was not run. */
static json_t *add_trial(json_t *list, struct view view, const char *placement) {
    static const char *const stages[] = {"medium", "drive", "link", "host"};
    const json_t *trial = trial_of(view, placement), *baseline = trial_of(view, "host");
    struct estimate seconds = mean_of(trial, "seconds");
    if (isnan(seconds.value))
        return NULL;
    json_t *item = append_object(list), *busy = json_object();
    double on_drive = average_of(trial, "pages.drive");
    put_text(item, "placement", placement);
    put_number(item, "link_limit", view.link > 0 ? view.link : NAN);
    put_number(item, "drive_cpus", view.cpus > 0 ? view.cpus : NAN);
    put_ratio(item, "seconds", seconds);
    put_ratio(item, "speedup",
              trial == baseline ? estimate_exact(1)
                                : estimate_ratio(mean_of(baseline, "seconds"), seconds));
    put_number(item, "drive_share",
               on_drive / (on_drive + average_of(trial, "pages.host") +
                           average_of(trial, "pages.filtered")));
    put_whole(item, "link_bytes", round(average_of(trial, "link_bytes")));
    for (size_t i = 0; i < COUNT_OF(stages); i++) {
        AUTO_FREE char *path = xasprintf("busy_s.%s", stages[i]);
        put_number(busy, stages[i], average_of(trial, path));
    }
    put(item, "busy_s", busy);
    put_text(item, "limit", common_limit(trial));
    return item;
}

static void judge(json_t *entry, struct view view) {
    const json_t *first = json_array_get(field_get(trial_of(view, "host"), "runs"), 0);
    json_t *reasons = json_array();
    FOR_EACH (trial, view.trials) {
        if (!field_is(trial, "function", view.function) || field_is(trial, "placement", "medium") ||
            field_is(trial, "placement", "link"))
            continue;
        FOR_EACH (run, field_get(trial, "runs")) {
            if (!field_is(run, "digest", field_text(first, "digest", "")))
                say(reasons,
                    "The placement %s gave another answer than the host did. The function's result "
                    "must not depend on how its pages are dealt.",
                    field_text(trial, "placement", ""));
            if (json_is_false(field_get(run, "direct")))
                say(reasons, "The drive's file system has no direct I/O, so its reads came from "
                             "memory. Put the medium on a drive.");
        }
    }
    put(entry, "valid", json_boolean(json_array_size(reasons) == 0));
    put(entry, "reasons", reasons);
}

static void describe_function(json_t *entry, const struct view view) {
    const json_t *baseline = trial_of(view, "host");
    json_t *placements = json_array(), *links = json_array(), *cpus = json_array();
    double internal = bandwidth_of(view, "medium");
    struct view varied = view;
    FOR_EACH (placement, field_get(view.study, "placements"))
        add_trial(placements, view, json_is_string(placement) ? json_string_value(placement) : "");
    FOR_EACH (link, field_get(view.study, "links")) {
        varied.link = json_number_value(link);
        json_t *item = add_trial(links, varied, "dynamic");
        if (!item)
            continue;
        put_number(item, "external_bytes_per_s", bandwidth_of(varied, "link"));
        put_number(item, "bandwidth_ratio", internal / bandwidth_of(varied, "link"));
    }
    varied = view;
    FOR_EACH (each, field_get(view.study, "drive_cpus")) {
        varied.cpus = json_number_value(each);
        if (varied.cpus > 0)
            add_trial(cpus, varied, "dynamic");
    }
    put_text(entry, "name", view.function);
    put_copy(entry, "result", field_get(baseline, "result"));
    put_whole(entry, "input_bytes", average_of(baseline, "input_bytes"));
    put_number(entry, "internal_bytes_per_s", internal);
    judge(entry, view);
    put(entry, "placements", placements);
    put(entry, "links", links);
    put(entry, "drive_cpus", cpus);
}

json_t *offload_analyse(struct records *records) {
    static const char *const copied[] = {"host",       "drive", "emulated",
                                         "page_bytes", "queue", "host_threads"};
    json_auto_t *study = records_get_fact(records, OFFLOAD_STUDY);
    json_auto_t *trials = records_get_fact(records, OFFLOAD_TRIALS);
    if (!study)
        return NULL;
    json_t *whole = json_object(), *functions = json_array();
    put_whole(whole, "format", OFFLOAD_FORMAT);
    for (size_t i = 0; i < COUNT_OF(copied); i++)
        put_copy(whole, copied[i], field_get(study, copied[i]));
    FOR_EACH (name, field_get(study, "functions")) {
        struct view view = {study, trials, json_string_value(name),
                            field_number_at(field_get(study, "links"), 0),
                            field_number_at(field_get(study, "drive_cpus"), 0)};
        if (view.function && trial_of(view, "host"))
            describe_function(append_object(functions), view);
    }
    put(whole, "functions", functions);
    return whole;
}
