#include "tests/unit/controller/simulated_run.h"

#include <stdlib.h>

#include "common/histogram.h"
#include "common/memory.h"
#include "common/random.h"
#include "controller/analysis/analysis.h"
#include "tests/unit/check.h"

#define RECORD_BYTES 4096
#define LINK_BITS 1e9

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
    return unit;
}

/* Four samples a round, off the rounds' edges, and then a gap: each point stands alone. */
static void add_series(struct simulated_run *run, const char *agent, const char *name, bool counter,
                       double value, unsigned rounds) {
    size_t count = 4 * rounds + 3;
    AUTO_FREE struct sample_record *samples = xcalloc(count, sizeof *samples);
    for (size_t i = 0; i < count; i++) {
        int64_t at_ns = run->now_ns + (int64_t)i * run->round_ns / 4 - run->round_ns / 10;
        double reading = counter ? value * clock_seconds(at_ns) : value;
        samples[i] =
            (struct sample_record){name, counter, at_ns, i + 1 < count ? reading : NAN, NULL};
    }
    assert_ok(records_add_samples(run->records, agent, samples, count, &err), err);
}

static void add_processors(struct simulated_run *run, const char *agent, double busy,
                           double throttled, unsigned rounds) {
    const struct named_value rates[] = {{"cpu/0/busy", or_else(busy, 0.2)},
                                        {"cpu/1/busy", or_else(busy, 0.2)},
                                        {"cpu/2/busy", 0}, /* not the agent's to use */
                                        {"cpu/0/total", 1},
                                        {"cpu/1/total", 1},
                                        {"cpu/2/total", 1},
                                        {"cgroup/own/periods", throttled > 0 ? 10 : 0},
                                        {"cgroup/own/throttled_periods", 10 * throttled}};
    for (size_t i = 0; i < COUNT_OF(rates); i++)
        add_series(run, agent, rates[i].name, true, rates[i].value, rounds);
}

static void add_samples(struct simulated_run *run, const struct simulated_sweep *sweep,
                        unsigned media, double wops, unsigned rounds) {
    const char *agent = sweep->record.agent;
    add_processors(run, agent, sweep->busy, sweep->throttled, rounds);
    if (sweep->record.client)
        add_processors(run, sweep->record.client, sweep->client_busy, sweep->client_throttled,
                       rounds);
    add_series(run, agent, "pressure/memory/some", true, sweep->memory_pressure, rounds);
    add_series(run, agent, "pressure/io/some", true, 0.05, rounds);
    add_series(run, agent, "cgroup/own/major_faults", true, sweep->major_faults, rounds);
    add_series(run, agent, "link/eth0/tx_bytes", true, sweep->link_use * LINK_BITS / 8, rounds);
    add_series(run, agent, "link/eth0/queued", false, sweep->link_queued, rounds);
    add_series(run, agent, "link/eth0/speed", false, LINK_BITS, rounds);
    if (sweep->watts > 0)
        add_series(run, agent, "power/wall/watts", false, sweep->watts, rounds);
    /* Users read a record and write a quarter of one; devices read twice that and write six times.
     */
    const struct named_value rates[] = {{"read_bytes", 2 * RECORD_BYTES * wops / media},
                                        {"written_bytes", 1.5 * RECORD_BYTES * wops / media},
                                        {"busy", !sweep->device_idle}};
    for (unsigned i = 0; i < media * COUNT_OF(rates); i++) {
        AUTO_FREE char *name = xasprintf("disk/sd%u/%s", i % media, rates[i / media].name);
        add_series(run, agent, name, true, rates[i / media].value, rounds);
    }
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
        {"user_written_bytes", operations * RECORD_BYTES / 4}};
    AUTO_FREE struct histogram *histogram = xcalloc(1, sizeof *histogram);
    for (uint64_t i = 0; i < round.operations; i++)
        histogram_record(histogram, (uint64_t)(point->threads * 1e9 / wops));
    CLEANUP(buffer_release) struct buffer bytes = {0};
    histogram_encode(histogram, &bytes);
    round.start_ns = run->now_ns + round.round * run->round_ns;
    round.end_ns = round.start_ns + run->round_ns;
    round.errors = round.round == 0 ? sweep->errors : 0;
    round.misses = round.round == 0 ? sweep->misses : 0;
    round.counters = counters;
    round.counter_count = COUNT_OF(counters);
    round.latencies = &(struct named_histogram){"read", bytes.data, bytes.length};
    round.latency_count = 1;
    assert_ok(records_add_round(run->records, &round, &err), err);
}

static double add_point(struct simulated_run *run, const struct simulated_sweep *sweep,
                        const struct point_record *point) {
    double each = fmin(or_else(sweep->medium_wops, 1000),
                       or_else(sweep->thread_wops, INFINITY) * point->threads);
    double wops = fmin(each * point->media, or_else(sweep->most_wops, INFINITY));
    wops *= point->purpose == POINT_CPU_PROBE ? sweep->probe_share : 1;
    wops *= point->purpose == POINT_SWEEP ? 1.02 : 1; /* winners are lucky */
    unsigned rounds = (unsigned)or_else(sweep->rounds, 5);
    struct round_record round = {.imported_wops = NAN};
    assert_ok(records_begin_point(run->records, point, &round.point, &err), err);
    for (round.round = 0; round.round < rounds; round.round++) {
        double factor = 1 + sweep->noise * random_normal(&run->random) + sweep->drift * round.round;
        for (round.medium = 0; round.medium < point->media; round.medium++)
            add_round(run, sweep, point, round, factor * wops / point->media);
    }
    struct simulated_sweep sampled = *sweep;
    if (point->purpose == POINT_CPU_PROBE && sweep->probe_share < 1 && !sweep->probe_unthrottled)
        sampled.throttled = 0.9;
    if (!sweep->no_samples)
        add_samples(run, &sampled, point->media, wops, rounds);
    assert_ok(records_finish_point(run->records, round.point, &err), err);
    run->now_ns += (rounds + 2) * run->round_ns;
    return wops;
}

static void add_media(struct simulated_run *run, const struct simulated_sweep *sweep) {
    for (unsigned i = 0; i < sweep->record.slots; i++) {
        AUTO_FREE char *device = xasprintf("sd%u", i);
        struct medium_record medium = {.platform = sweep->record.platform,
                                       .setup = sweep->record.setup,
                                       .index = i,
                                       .name = device,
                                       .kind = "device",
                                       .device = sweep->no_device ? NULL : device,
                                       .filesystem = sweep->filesystem,
                                       .model = sweep->model ? sweep->model : "SSD 1"};
        assert_ok(records_set_medium(run->records, &medium, &err), err);
    }
}

void simulated_run_sweep(struct simulated_run *run, const struct simulated_sweep *sweep) {
    assert_ok(records_set_sweep(run->records, &sweep->record, &err), err);
    add_media(run, sweep);
    struct point_record point = {.platform = sweep->record.platform,
                                 .setup = sweep->record.setup,
                                 .cgroup = "own",
                                 .client_cgroup = sweep->record.client ? "own" : NULL,
                                 .imported_watts = NAN};
    json_t *ageing =
        json_pack("{s:s, s:[{s:s}]}", "state", "stationary", "stages", "name", "workload");
    assert_ok(records_add_ageing(run->records, ageing, &point.ageing, &err), err);
    struct point_record winner = point;
    double best = 0;
    for (point.media = 1; point.media <= sweep->record.slots; point.media++) {
        for (unsigned i = 0; i < or_else(sweep->thread_counts, 2); i++) {
            point.threads = 16 >> 2 * i;
            double wops = add_point(run, sweep, &point);
            winner = wops > best ? point : winner;
            best = fmax(best, wops);
        }
    }
    if (sweep->unconfirmed)
        return;
    winner.purpose = POINT_CONFIRM;
    for (; winner.repeat < or_else(sweep->repeats, 1); winner.repeat++)
        add_point(run, sweep, &winner);
    winner.purpose = POINT_CPU_PROBE;
    winner.cpu_taken = 1.0 / 3;
    if (sweep->probe_share > 0)
        add_point(run, sweep, &winner);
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
