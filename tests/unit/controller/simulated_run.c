#include "tests/unit/controller/simulated_run.h"

#include <stdlib.h>

#include "common/file.h"
#include "common/histogram.h"
#include "common/memory.h"
#include "common/random.h"
#include "controller/analysis/analysis.h"
#include "tests/unit/check.h"

#define RECORD_BYTES 4096
#define LINK_BITS 1e9
#define LARGE_CPUS 64
#define SPELLS 8

struct simulated_run {
    const char *dir;
    struct records *records;
    struct random random;
    int64_t round_ns, now_ns;
};

static struct error err;

static double or_else(double value, double usual) {
    return value > 0 ? value : usual;
}

static void set_fact(struct simulated_run *run, const char *key, const char *value) {
    assert_ok(records_set_fact(run->records, key, json_string(value), &err), err);
}

struct simulated_run *simulated_run_start(const char *dir, int64_t round_ns) {
    static const char *const agents[][2] = {
        {"host", "a"}, {"twin", "a"}, {"board", "b"}, {"client", "c"}};
    struct simulated_run *run = xcalloc(1, sizeof *run);
    *run = (struct simulated_run){dir, records_create(dir, &err), {7}, round_ns, round_ns};
    assert_ok(run->records, err);
    set_fact(run, "source", "measured");
    set_fact(run, "reference", "host");
    for (size_t i = 0; i < COUNT_OF(agents); i++) {
        json_auto_t *inventory =
            json_pack("{sssis[ii]}", "machine_id", agents[i][1], "cpus", 2, "cpu_list", 0, 1);
        assert_ok(records_set_agent(run->records, agents[i][0], inventory, &err), err);
    }
    json_auto_t *large = json_pack("{sssi}", "machine_id", "d", "cpus", LARGE_CPUS);
    assert_ok(records_set_agent(run->records, "large", large, &err), err);
    return run;
}

struct records *simulated_run_records(struct simulated_run *run) {
    return run->records;
}

struct simulated_sweep simulated_platform(const char *name, const char *setup, unsigned slots) {
    bool remote = string_equal(setup, "network") || string_equal(setup, "disaggregated");
    return (struct simulated_sweep){.record = {.platform = name,
                                               .setup = setup,
                                               .agent = string_equal(name, "host") ? name : "board",
                                               .client = remote ? "client" : NULL,
                                               .link = remote ? "eth0" : NULL,
                                               .caching_off = true,
                                               .slots = slots,
                                               .own = {NAN, NAN, NAN},
                                               .medium = {NAN, NAN, NAN}}};
}

struct simulated_sweep simulated_unit(void) {
    struct simulated_sweep unit = simulated_platform("host", "unit", 1);
    unit.probe_share = 1;
    unit.extra_io.wops = 0.7;
    return unit;
}

/* One point that is being written. */
struct sampling {
    struct simulated_run *run;
    const struct simulated_sweep *sweep;
    double rounds;
};

static const char *agent_of(const struct simulated_sweep *sweep, struct simulated_series series) {
    return series.agent ? series.agent : sweep->record.agent;
}

/* Four samples a round, off the rounds' edges, and then a gap: each point stands alone. */
static void write_series(struct sampling at, struct simulated_series series) {
    struct simulated_run *run = at.run;
    double share = at.sweep->sampled_share;
    size_t count = (size_t)(share > 0 ? 4 * at.rounds * share + 2 : 4 * at.rounds + 3);
    AUTO_FREE struct sample_record *samples = xcalloc(count, sizeof *samples);
    for (size_t i = 0; i < count; i++) {
        int64_t at_ns = run->now_ns + (int64_t)i * run->round_ns / 4 - run->round_ns / 10;
        double reading = series.level ? series.value : series.value * clock_seconds(at_ns);
        samples[i] = (struct sample_record){.series = series.name,
                                            .counter = !series.level,
                                            .at_ns = at_ns,
                                            .value = i + 1 < count ? reading : NAN};
    }
    assert_ok(records_add_samples(run->records, agent_of(at.sweep, series), samples, count, &err),
              err);
}

/* Unless the sweep gives this series itself. */
static void add_series(struct sampling at, struct simulated_series series) {
    for (size_t i = 0; i < COUNT_OF(at.sweep->series); i++)
        if (string_equal(at.sweep->series[i].name, series.name) &&
            string_equal(agent_of(at.sweep, at.sweep->series[i]), agent_of(at.sweep, series)))
            return;
    write_series(at, series);
}

static void add_rate(struct sampling at, const char *agent, const char *name, double rate) {
    add_series(at, (struct simulated_series){.name = name, .value = rate, .agent = agent});
}

static void add_level(struct sampling at, const char *name, double level) {
    add_series(at, (struct simulated_series){.name = name, .value = level, .level = true});
}

static void add_processors(struct sampling at, const char *agent, double busy, double throttled) {
    bool large = string_equal(agent, "large");
    for (int cpu = 0; cpu < (large ? LARGE_CPUS : 3); cpu++) {
        AUTO_FREE char *busy_name = xasprintf("cpu/%d/busy", cpu);
        AUTO_FREE char *total_name = xasprintf("cpu/%d/total", cpu);
        add_rate(at, agent, busy_name, large || cpu < 2 ? or_else(busy, 0.2) : 0);
        add_rate(at, agent, total_name, 1);
    }
    add_rate(at, agent, "cgroup/own/periods", throttled > 0 ? 10 : 0);
    add_rate(at, agent, "cgroup/own/throttled_periods", 10 * throttled);
}

static void add_samples(struct sampling at, unsigned media, double wops) {
    const struct simulated_sweep *sweep = at.sweep;
    add_processors(at, sweep->record.agent, sweep->busy, sweep->throttled);
    if (sweep->record.client)
        add_processors(at, sweep->record.client, sweep->client_busy, sweep->client_throttled);
    add_rate(at, NULL, "pressure/memory/some", sweep->memory_pressure);
    add_rate(at, NULL, "pressure/io/some", 0.05);
    add_rate(at, NULL, "cgroup/own/major_faults", sweep->major_faults);
    add_rate(at, NULL, "link/eth0/tx_bytes", sweep->link_use * LINK_BITS / 8);
    add_level(at, "link/eth0/queued", sweep->link_queued);
    add_level(at, "link/eth0/speed", LINK_BITS);
    if (sweep->watts > 0)
        add_level(at, "power/wall/watts", sweep->watts);
    /* Users read a record and write a quarter of one; devices read twice that and write six times.
     */
    const struct named_value rates[] = {{"read_bytes", 2 * RECORD_BYTES * wops / media},
                                        {"written_bytes", 1.5 * RECORD_BYTES * wops / media},
                                        {"busy", !sweep->device_idle}};
    for (unsigned i = 0; i < media * COUNT_OF(rates); i++) {
        AUTO_FREE char *name = xasprintf("disk/sd%u/%s", i % media, rates[i / media].name);
        add_rate(at, NULL, name, rates[i / media].value);
    }
    for (size_t i = 0; i < COUNT_OF(sweep->series); i++)
        if (sweep->series[i].name && !isnan(sweep->series[i].value))
            write_series(at, sweep->series[i]);
}

struct counter_list {
    struct named_value items[32];
    size_t count;
};

static void set_counters(struct counter_list *list, const struct named_value *counters,
                         size_t count) {
    for (size_t i = 0; i < count && counters[i].name; i++) {
        size_t at = 0;
        while (at < list->count && !string_equal(list->items[at].name, counters[i].name))
            at++;
        list->items[at] = counters[i];
        list->count += at == list->count;
    }
}

/* The spells follow the Thue-Morse sequence, as the agent's do. */
static bool has_extra_load(unsigned round) {
    return __builtin_parity(round);
}

static double swing_of(const struct simulated_sweep *sweep, unsigned round) {
    return round / 2 % 2 ? 1 - sweep->spell_noise : 1 + sweep->spell_noise;
}

/* In a spell with extra I/O, the medium is offered half of what the store moves without it. */
static void count_direction(struct counter_list *list, const char *const names[3], double bytes,
                            bool extra, double kept, double taken) {
    double offered = isnan(taken) ? NAN : extra ? bytes / 2 : 0;
    double added = isnan(taken) ? 0 : offered * or_else(taken, 1);
    const struct named_value counters[] = {
        {names[0], (extra ? kept : 1) * bytes + added}, {names[1], offered}, {names[2], added}};
    set_counters(list, counters, COUNT_OF(counters));
}

static void count_spell(struct counter_list *list, const struct simulated_sweep *sweep,
                        enum point_purpose purpose, unsigned round) {
    static const char *const reads[] = {"process_read_bytes", "offered_read_bytes",
                                        "extra_read_bytes"};
    static const char *const writes[] = {"process_written_bytes", "offered_written_bytes",
                                         "extra_written_bytes"};
    const struct simulated_extra_io *io = &sweep->extra_io;
    bool extra = has_extra_load(round);
    double bytes = io->idle ? 0 : 1e6, write_share = or_else(io->write_share, 0.5);
    set_counters(list, &(struct named_value){"extra", extra}, 1);
    if (purpose != POINT_MEDIUM_PROBE)
        return;
    count_direction(list, reads, bytes * (1 - write_share), extra,
                    or_else(io->own_reads, 1) * swing_of(sweep, round), io->reads_taken);
    count_direction(list, writes, bytes * write_share, extra,
                    or_else(io->own_writes, 1) * swing_of(sweep, round), io->writes_taken);
}

static void add_round(struct simulated_run *run, const struct simulated_sweep *sweep,
                      const struct point_record *point, struct round_record round, double wops) {
    double seconds = clock_seconds(run->round_ns),
           operations = round.operations = llround(wops * seconds);
    double latency_s = point->threads * seconds;
    double busy_s = latency_s * (1 - sweep->outside) - operations * sweep->round_trip_s;
    double wait_s = busy_s * or_else(sweep->medium_wait, 0.9);
    double blocks = sweep->no_blocks ? 0 : operations;
    const struct named_value counters[] = {
        {"gets", operations},
        {"memtable_hits", operations - blocks},
        {"blocks_asked", blocks},
        {"blocks_cached", blocks * sweep->cached},
        {"blocks_paged", blocks * sweep->paged},
        {"busy_s", busy_s},
        {"read_wait_s", wait_s * (1 - sweep->stalled)},
        {"stall_s", wait_s * sweep->stalled},
        {"process_cpu_wait_s", latency_s * sweep->cpu_wait},
        {"generator_cpu_wait_s", latency_s * sweep->client_cpu_wait},
        {"sync_wait_s", 0},
        {"live_bytes", or_else(sweep->record.data_bytes, 1e6 * (round.round + 1))},
        {"process_cpu_s", or_else(sweep->cores, 0.1) * seconds / point->media},
        {"generator_cpu_s", or_else(sweep->client_cores, 0.1) * seconds / point->media},
        {"user_read_bytes", operations * RECORD_BYTES},
        {"user_written_bytes", sweep->read_only ? 0 : operations * RECORD_BYTES / 4}};
    struct counter_list list = {0};
    set_counters(&list, counters, COUNT_OF(counters));
    bool unmarked = sweep->no_spells || (round.round > 0 && round.round == sweep->unmarked_spell);
    if (point->window == WINDOW_SPELLS && !unmarked)
        count_spell(&list, sweep, point->purpose, round.round);
    set_counters(&list, sweep->counters, COUNT_OF(sweep->counters));
    AUTO_FREE struct histogram *histogram = xcalloc(1, sizeof *histogram);
    for (uint64_t i = 0; i < round.operations; i++)
        histogram_record(histogram, (uint64_t)(point->threads * 1e9 / wops));
    CLEANUP(buffer_release) struct buffer bytes = {0};
    histogram_encode(histogram, &bytes);
    round.start_ns = run->now_ns + round.round * run->round_ns;
    round.end_ns = round.start_ns + run->round_ns;
    round.errors = round.round == 0 ? sweep->errors : 0;
    round.misses = round.round == 0 ? sweep->misses : 0;
    round.counters = list.items;
    round.counter_count = list.count;
    round.latencies = &(struct named_histogram){"read", bytes.data, bytes.length};
    round.latency_count = 1;
    assert_ok(records_add_round(run->records, &round, &err), err);
}

static double wops_of(const struct simulated_sweep *sweep, const struct point_record *point) {
    double each = fmin(or_else(sweep->medium_wops, 1000),
                       or_else(sweep->thread_wops, INFINITY) * point->threads);
    double wops = fmin(each * point->media, or_else(sweep->most_wops, INFINITY));
    switch (point->purpose) {
    case POINT_SWEEP:
        return wops * 1.02; /* winners are lucky */
    case POINT_RECHECK:
        return wops * 1.02 * sweep->recheck_share;
    case POINT_CPU_PROBE:
        return sweep->old_form ? wops * sweep->probe_share : wops;
    default:
        return wops;
    }
}

static double round_factor(struct simulated_run *run, const struct simulated_sweep *sweep,
                           const struct point_record *point, unsigned round) {
    if (point->window != WINDOW_SPELLS)
        return 1 + sweep->noise * random_normal(&run->random) + sweep->drift * round;
    double kept = point->purpose == POINT_CPU_PROBE ? sweep->probe_share : sweep->extra_io.wops;
    return has_extra_load(round) ? kept * swing_of(sweep, round) : 1;
}

static double add_point(struct simulated_run *run, const struct simulated_sweep *sweep,
                        const struct point_record *point) {
    double wops = wops_of(sweep, point);
    unsigned rounds = point->window == WINDOW_SPELLS ? SPELLS : (unsigned)or_else(sweep->rounds, 5);
    struct round_record round = {.imported_wops = NAN};
    assert_ok(records_begin_point(run->records, point, &round.point, &err), err);
    for (round.round = 0; round.round < rounds; round.round++) {
        double each = round_factor(run, sweep, point, round.round) * wops / point->media;
        for (round.medium = 0; round.medium < point->media; round.medium++) {
            bool last = round.medium > 0 && round.medium + 1 == point->media;
            add_round(run, sweep, point, round,
                      last ? each * or_else(sweep->last_medium_share, 1) : each);
        }
    }
    struct simulated_sweep sampled = *sweep;
    if (point->purpose == POINT_CPU_PROBE && sweep->probe_share < 1 && !sweep->probe_unthrottled)
        sampled.throttled = 0.9;
    if (!sweep->no_samples && !(sweep->unsampled_repeat && point->repeat == 1))
        add_samples((struct sampling){run, &sampled, rounds}, point->media, wops);
    if (point->window == WINDOW_BATCHES && sweep->drifting)
        assert_ok(records_set_drift(run->records, round.point, sweep->drifting, &err), err);
    assert_ok(records_finish_point(run->records, round.point, &err), err);
    run->now_ns += (rounds + 2) * run->round_ns;
    return wops;
}

static void add_media(struct simulated_run *run, const struct simulated_sweep *sweep) {
    for (unsigned i = 0; i < sweep->record.slots; i++) {
        AUTO_FREE char *device = xasprintf("sd%u", sweep->shared_device && i == 1 ? 0 : i);
        struct medium_record medium = {.platform = sweep->record.platform,
                                       .setup = sweep->record.setup,
                                       .index = i,
                                       .name = sweep->unnamed_media ? NULL : device,
                                       .kind = "device",
                                       .device = sweep->no_device ? NULL : device,
                                       .filesystem = sweep->filesystem,
                                       .model = sweep->model ? sweep->model : "SSD 1"};
        assert_ok(records_set_medium(run->records, &medium, &err), err);
    }
}

/* Returns the winner. */
static struct point_record add_search(struct simulated_run *run,
                                      const struct simulated_sweep *sweep,
                                      struct point_record point) {
    const unsigned usual[COUNT_OF(sweep->threads)] = {16, sweep->thread_counts == 1 ? 0 : 4};
    const unsigned *threads = sweep->threads[0] ? sweep->threads : usual;
    struct point_record winner = point;
    double best = 0;
    for (point.media = 1; point.media <= sweep->record.slots; point.media++) {
        for (size_t i = 0; i < COUNT_OF(usual) && threads[i]; i++) {
            point.threads = threads[i];
            double wops = add_point(run, sweep, &point);
            winner = wops > best ? point : winner;
            best = fmax(best, wops);
        }
    }
    point = winner;
    point.purpose = POINT_RECHECK;
    point.threads = threads[0];
    if (sweep->recheck_share > 0)
        add_point(run, sweep, &point);
    return winner;
}

void simulated_run_sweep(struct simulated_run *run, const struct simulated_sweep *sweep) {
    assert_ok(records_set_sweep(run->records, &sweep->record, &err), err);
    add_media(run, sweep);
    struct point_record point = {.platform = sweep->record.platform,
                                 .setup = sweep->record.setup,
                                 .cgroup = "own",
                                 .client_cgroup = sweep->record.client ? "own" : NULL,
                                 .imported_watts = NAN};
    if (!sweep->old_form) {
        json_t *ageing = json_pack("{s:s, s:f, s:[{s:s}]}", "state", "stationary",
                                   "cycle_operations", sweep->cycle_operations, //
                                   "stages", "name", "workload");
        assert_ok(records_add_ageing(run->records, ageing, &point.ageing, &err), err);
    }
    point = add_search(run, sweep, point);
    if (sweep->unconfirmed)
        return;
    point.purpose = POINT_CONFIRM;
    point.window = sweep->old_form ? WINDOW_SNIA : WINDOW_BATCHES;
    for (; point.repeat < or_else(sweep->repeats, 1); point.repeat++)
        add_point(run, sweep, &point);
    point.window = sweep->old_form ? WINDOW_SNIA : WINDOW_SPELLS;
    point.purpose = POINT_MEDIUM_PROBE;
    if (sweep->extra_io.wops > 0 && !sweep->old_form)
        add_point(run, sweep, &point);
    point.purpose = POINT_CPU_PROBE;
    point.cpu_taken = 1.0 / 3;
    if (sweep->probe_share > 0)
        add_point(run, sweep, &point);
}

json_t *simulated_run_finish(struct simulated_run *run, const char *status) {
    set_fact(run, "status", status);
    records_close(run->records);
    CLEANUP(records_cleanup) struct records *records = records_open(run->dir, false, &err);
    free(run);
    assert_ok(records, err);
    json_t *results = analysis_run(records, &err);
    assert_ok(results, err);
    return results;
}

json_t *simulated_run_whole(const char *dir, const struct simulated_sweep *unit,
                            const struct simulated_sweep *platform) {
    assert_ok(file_remove_tree(dir, &err), err);
    struct simulated_run *run = simulated_run_start(dir, NS_PER_S);
    if (unit)
        simulated_run_sweep(run, unit);
    if (platform)
        simulated_run_sweep(run, platform);
    return simulated_run_finish(run, "complete");
}

json_t *result_at(const json_t *results, const char *path) {
    AUTO_FREE char *copy = xstrdup(path);
    json_t *value = (json_t *)results;
    for (char *rest = copy, *key; (key = strsep(&rest, "."));)
        value = json_is_array(value) ? json_array_get(value, strtoul(key, NULL, 10))
                                     : json_object_get(value, key);
    assert_string_equal(value ? path : "missing", path);
    return value;
}

double number_at(const json_t *results, const char *path) {
    const json_t *value = result_at(results, path);
    assert_true(json_is_null(value) || json_is_number(value));
    return json_is_null(value) ? NAN : json_number_value(value);
}

const char *text_at(const json_t *results, const char *path) {
    static char text[8192];
    const json_t *value = result_at(results, path);
    AUTO_FREE char *dumped = json_dumps(value, JSON_ENCODE_ANY | JSON_COMPACT);
    string_copy(text, sizeof text, json_is_string(value) ? json_string_value(value) : dumped);
    return text;
}
