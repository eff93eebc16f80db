#include "controller/analysis/machine.h"

#include <stdlib.h>

#include "controller/analysis/series.h"

const json_t *machine_fact(const struct analysis *analysis, const char *agent, const char *key) {
    for (size_t i = 0; i < analysis->run.agent_count; i++)
        if (string_equal(analysis->run.agents[i].name, agent))
            return json_object_get(analysis->run.agents[i].inventory, key);
    return NULL;
}

double machine_cpus(const struct analysis *analysis, const char *agent) {
    double cpus = json_number_value(machine_fact(analysis, agent, "cpus"));
    return cpus > 0 ? cpus : NAN;
}

/* No list means every CPU. */
static bool lists(const json_t *list, json_int_t cpu) {
    for (size_t i = 0; i < json_array_size(list); i++)
        if (json_integer_value(json_array_get(list, i)) == cpu)
            return true;
    return json_array_size(list) == 0;
}

bool machine_may_use(const struct analysis *analysis, const char *agent, long cpu) {
    return lists(machine_fact(analysis, agent, "cpu_list"), cpu);
}

bool machine_shares_cpus(const struct analysis *analysis, const char *agent, const char *other) {
    const char *id = json_string_value(machine_fact(analysis, agent, "machine_id"));
    if (string_equal(agent, other))
        return true;
    if (!id || !*id ||
        !string_equal(id, json_string_value(machine_fact(analysis, other, "machine_id"))))
        return false;
    const json_t *list = machine_fact(analysis, agent, "cpu_list");
    for (size_t i = 0; i < json_array_size(list); i++)
        if (lists(machine_fact(analysis, other, "cpu_list"),
                  json_integer_value(json_array_get(list, i))))
            return true;
    return json_array_size(list) == 0;
}

void machine_busy(struct analysis *analysis, const char *agent, const struct span *spans,
                  size_t count, int64_t silence_ns, double *shares) {
    const json_t *allowed = machine_fact(analysis, agent, "cpu_list");
    AUTO_FREE struct mean *busy = xcalloc(count, sizeof *busy);
    AUTO_FREE struct mean *total = xcalloc(count, sizeof *total);
    AUTO_FREE double *capacity = xcalloc(count, sizeof *capacity);
    memset(shares, 0, count * sizeof *shares);
    for (const struct stored_series *series = NULL;
         (series = series_next(analysis, agent, "cpu/", "/busy", series));) {
        long cpu = strtol(series->name + strlen("cpu/"), NULL, 10);
        if (!lists(allowed, cpu))
            continue;
        series_means(analysis, series, spans, count, silence_ns, busy);
        series_means(analysis, series_find(analysis, agent, "cpu/%ld/total", cpu), spans, count,
                     silence_ns, total);
        for (size_t i = 0; i < count; i++) {
            if (isfinite(busy[i].value + total[i].value)) { /* else the CPU may be offline */
                shares[i] += busy[i].value;
                capacity[i] += total[i].value;
            }
        }
    }
    for (size_t i = 0; i < count; i++)
        shares[i] = quotient(shares[i], capacity[i]);
}
