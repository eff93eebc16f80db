/* Writes the records of a run that never happened, for tests and benchmarks of the report.
 *
 *     simulate_run DIR AGENTS POINTS ROUND_SECONDS
 *
 * The agents are a load client, a storage target, a host and boards. Each sweep has POINTS points
 * of a warm-up and five rounds, and every agent is sampled once a second throughout. The host's
 * meter fails for one point. The platforms' limits follow the MBWU paper's results. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "common/clock.h"
#include "common/histogram.h"
#include "common/memory.h"
#include "common/random.h"
#include "common/version.h"
#include "controller/records/records.h"

#define UNIT_WOPS 7300.0
#define RECORD_BYTES 4096.0
#define CPUS 4
#define MOST_MEDIA 8
#define MOST_SERIES 128
#define MOST_AGENTS 16

enum { CLIENT, TARGET, HOST, FIRST_BOARD };

struct agent {
    const char *name;
    const char *series[MOST_SERIES];
    double totals[MOST_SERIES];
};

/* What one agent is doing. */
struct activity {
    double wops, cpu_share;
    unsigned media;
    bool on_link, meter_down;
};

static struct {
    struct records *records;
    struct error err;
    struct arena arena;
    struct random random;
    struct agent agents[MOST_AGENTS];
    unsigned agent_count, points, round_s;
    int64_t now_s;
    struct sample_record *batch;
    size_t batch_count, next_series, rows;
} run;

static void must(bool ok) {
    if (!ok)
        exit(error_report(&run.err));
}

static double noisy(double value, double spread) {
    return value * (1 + spread * (2 * random_unit(&run.random) - 1));
}

static unsigned slots_of(unsigned agent) {
    return agent == HOST ? MOST_MEDIA : agent >= FIRST_BOARD;
}

/* An agent's series come in the same order every second. A counter's value is its rate. */
static void put(struct agent *agent, const char *prefix, int number, const char *name, bool counter,
                double value, int64_t at_s) {
    size_t slot = run.next_series++;
    if (!agent->series[slot])
        agent->series[slot] = number < 0
                                  ? arena_printf(&run.arena, "%s/%s", prefix, name)
                                  : arena_printf(&run.arena, "%s%d/%s", prefix, number, name);
    agent->totals[slot] = value + (counter ? agent->totals[slot] : 0);
    *ARRAY_PUSH(run.batch, run.batch_count) =
        (struct sample_record){agent->series[slot], counter, at_s * NS_PER_S, agent->totals[slot],
                               isnan(value) ? "the meter did not answer" : NULL};
}

static void sample_second(unsigned index, const struct activity *doing, int64_t at_s) {
    struct agent *agent = &run.agents[index];
    double busy = fmin(1, noisy(0.01 + doing->cpu_share, 0.02));
    double bytes = round(noisy(doing->wops * RECORD_BYTES / 2, 0.02));
    run.next_series = 0;
    for (int cpu = 0; cpu < CPUS; cpu++) {
        put(agent, "cpu/", cpu, "busy", true, busy, at_s);
        put(agent, "cpu/", cpu, "total", true, 1, at_s);
    }
    put(agent, "memory", -1, "used", false, round(noisy(4e8 + bytes * 8, 0.01)), at_s);
    put(agent, "memory", -1, "cached", false, 2e8, at_s);
    put(agent, "pressure/cpu", -1, "some", true, pow(busy, 6) * 0.6, at_s);
    put(agent, "pressure/io", -1, "some", true, doing->media ? (1 - busy) * 0.7 : 0, at_s);
    put(agent, "pressure/memory", -1, "some", true, 0, at_s);
    for (unsigned medium = 0; medium < slots_of(index); medium++) {
        double share = medium < doing->media ? 1.0 / doing->media : 0;
        put(agent, "disk/ssd", (int)medium, "read_bytes", true, round(bytes * share * 6), at_s);
        put(agent, "disk/ssd", (int)medium, "written_bytes", true, round(bytes * share * 5), at_s);
    }
    put(agent, "link/eth0", -1, "rx_bytes", true, doing->on_link ? bytes : 0, at_s);
    put(agent, "link/eth0", -1, "tx_bytes", true, doing->on_link ? 2 * bytes : 0, at_s);
    put(agent, "link/eth0", -1, "speed", false, 1e10, at_s);
    put(agent, "temperature", -1, "package", false, round(35 + 40 * busy), at_s);
    double watts = noisy(index == HOST ? 110 + 115 * busy : 4 + 4.6 * busy, 0.01);
    if (index >= HOST)
        put(agent, "power/wall", -1, "watts", false, doing->meter_down ? NAN : watts, at_s);
}

/* Lets one round's time go by, in which only `platform` and perhaps the client work. */
static void pass_round(unsigned platform, struct activity doing) {
    for (unsigned index = 0; index < run.agent_count; index++) {
        struct activity own = index == platform ? doing : (struct activity){0};
        if (index == CLIENT && doing.on_link)
            own = (struct activity){.wops = doing.wops, .cpu_share = 0.2, .on_link = true};
        for (unsigned second = run.now_s > 0; second <= run.round_s; second++)
            sample_second(index, &own, run.now_s + second);
        must(records_add_samples(run.records, run.agents[index].name, run.batch, run.batch_count,
                                 &run.err));
        run.rows += run.batch_count;
        free(run.batch);
        run.batch = NULL;
        run.batch_count = 0;
    }
    run.now_s += run.round_s;
}

static void end_phase(const char *name, const struct sweep_record *sweep, int64_t start_s) {
    struct phase_record phase = {name, sweep ? sweep->platform : NULL, sweep ? sweep->setup : NULL,
                                 start_s * NS_PER_S, run.now_s * NS_PER_S};
    must(records_add_phase(run.records, &phase, &run.err));
}

static void add_round(struct round_record round, double wops, unsigned threads) {
    static struct histogram histogram;
    struct buffer encoded[2] = {0};
    for (size_t kind = 0; kind < 2; kind++) {
        histogram = (struct histogram){0};
        for (int i = 0; i < 400; i++)
            histogram_record(&histogram, (uint64_t)(threads / wops * (double)(kind + 2) * 3e8 *
                                                    exp(0.7 * random_normal(&run.random))));
        histogram_encode(&histogram, &encoded[kind]);
    }
    double done = wops * run.round_s, busy_s = (double)threads * run.round_s;
    struct named_value counters[] = {
        {"gets", done},
        {"memtable_hits", done * 0.04},
        {"blocks_asked", done},
        {"blocks_cached", 0},
        {"blocks_paged", done * 0.01},
        {"busy_s", busy_s},
        {"read_wait_s", busy_s * 0.9},
        {"stall_s", busy_s * 0.02},
        {"sync_wait_s", busy_s * 0.01},
        {"flush_bytes", done * RECORD_BYTES / 2},
        {"compaction_read_bytes", done * RECORD_BYTES},
        {"compaction_write_bytes", done * RECORD_BYTES * 1.5},
        {"pending_compaction_bytes", 3e8},
        {"user_read_bytes", done * RECORD_BYTES / 2},
        {"user_written_bytes", done * RECORD_BYTES / 2},
        {"generator_cpu_s", 0.05 * run.round_s},
    };
    struct named_histogram latencies[] = {{"READ", encoded[0].data, encoded[0].length},
                                          {"UPDATE", encoded[1].data, encoded[1].length}};
    round.operations = (uint64_t)done;
    round.counters = counters;
    round.counter_count = COUNT_OF(counters);
    round.latencies = latencies;
    round.latency_count = COUNT_OF(latencies);
    must(records_add_round(run.records, &round, &run.err));
    buffer_release(&encoded[0]);
    buffer_release(&encoded[1]);
}

static void add_point(const struct sweep_record *sweep, unsigned agent, double most_mbwus,
                      struct point_record point, bool meter_down) {
    double offered = point.media * (1 - exp(-(double)point.threads / 3));
    double mbwus = offered / pow(1 + pow(offered / most_mbwus, 12), 1.0 / 12);
    struct activity doing = {mbwus * UNIT_WOPS, mbwus / most_mbwus, point.media,
                             sweep->client != NULL, meter_down};
    point.platform = sweep->platform;
    point.setup = sweep->setup;
    int64_t id, start_s = run.now_s;
    must(records_begin_point(run.records, &point, &id, &run.err));
    pass_round(agent, doing);
    end_phase("warm-up", sweep, start_s);
    start_s = run.now_s;
    for (unsigned round = 0; round < 5; round++) {
        double wops = noisy(doing.wops, 0.015) / point.media;
        for (unsigned medium = 0; medium < point.media; medium++)
            add_round((struct round_record){id, round, medium, run.now_s * NS_PER_S,
                                            (run.now_s + run.round_s) * NS_PER_S,
                                            .imported_wops = NAN},
                      wops, point.threads);
        pass_round(agent, doing);
    }
    end_phase("measure", sweep, start_s);
    must(records_finish_point(run.records, id, &run.err));
}

static void add_media(const struct sweep_record *sweep) {
    json_auto_t *precondition =
        json_pack("{ss ss sb}", "profile", "enterprise", "purge", "nvme-format", "stand_in", false);
    for (unsigned i = 0; i < sweep->slots; i++) {
        const char *name = arena_printf(&run.arena, "ssd%u", i);
        const char *serial = arena_printf(&run.arena, "S4EV%zu%s%u", strlen(sweep->platform),
                                          sweep->platform + strlen(sweep->platform) - 1, i);
        struct medium_record medium = {sweep->platform, sweep->setup, i,      name,
                                       "device",        name,         "ext4", "Simulated SSD",
                                       serial,          960e9,        NULL,   precondition};
        must(records_set_medium(run.records, &medium, &run.err));
    }
}

static void add_sweep(unsigned agent, const char *setup, double most_mbwus) {
    bool host = agent == HOST, unit = string_equal(setup, "unit");
    bool remote = !unit && !string_equal(setup, "integrated");
    struct meter_record meter = {run.agents[agent].name, "wall", "tasmota", "wall", "W"};
    struct sweep_record sweep = {.platform = meter.agent,
                                 .setup = setup,
                                 .embedded = !host,
                                 .agent = meter.agent,
                                 .client = remote ? run.agents[CLIENT].name : NULL,
                                 .link = remote ? "eth0" : NULL,
                                 .engine = "rocksdb",
                                 .caching_off = true,
                                 .slots = unit ? 1 : slots_of(agent),
                                 .own = {host ? 6000 : 180, NAN, host ? 0.03 : 0.0004},
                                 .medium = {90, NAN, 4.9e-5},
                                 .meters = &meter,
                                 .meter_count = 1,
                                 .memory_bytes = 0x1p32,
                                 .data_bytes = 40e9};
    must(records_set_sweep(run.records, &sweep, &run.err));
    add_media(&sweep);
    int64_t start_s = run.now_s;
    pass_round(agent, (struct activity){UNIT_WOPS / 4, 0.1, sweep.slots, false, false});
    end_phase("load", &sweep, start_s);
    unsigned steps = run.points - 1, levels = MAX(1, MIN(steps / 3, sweep.slots));
    struct point_record point = {.imported_watts = NAN, .cpu_taken = NAN};
    for (unsigned i = 0; i < steps; i++) {
        unsigned level = i * levels / steps, left = ((level + 1) * steps + levels - 1) / levels - i;
        point.media = (level + 1) * sweep.slots / levels;
        point.threads = left <= 6 ? 64U >> left : 32 + left;
        point.reloaded = i == 0;
        add_point(&sweep, agent, most_mbwus, point, unit && i == 1);
    }
    point.purpose = POINT_CONFIRM;
    add_point(&sweep, agent, most_mbwus, point, false);
    point.purpose = POINT_CPU_PROBE;
    point.cpu_taken = 0.25;
    if (unit)
        add_point(&sweep, agent, most_mbwus, point, false);
}

static void add_agent(unsigned index) {
    static const char *const names[] = {"client", "target", "host", "board"};
    const char *name =
        index < COUNT_OF(names) ? names[index] : arena_printf(&run.arena, "board%u", index - HOST);
    run.agents[index].name = name;
    json_auto_t *inventory =
        json_pack("{ss ss ss ss ss si s[iiii] sI s{ss ss}}", "hostname",
                  arena_printf(&run.arena, "rig%u.lab.example", index), "machine_id",
                  arena_printf(&run.arena, "5eed%028u", index), "architecture",
                  index < FIRST_BOARD ? "x86_64" : "aarch64", "kernel", "6.1.0", "cpu_model",
                  "Simulated CPU", "cpus", CPUS, "cpu_list", 0, 1, 2, 3, "memory_bytes",
                  (json_int_t)1 << 32, "versions", "mbwu", MBWU_VERSION, "rocksdb", "7.8.3");
    must(records_set_agent(run.records, name, inventory, &run.err));
    must(
        records_add_clock(run.records, &(struct clock_record){name, 0, 200000, 1500000}, &run.err));
}

static void add_facts(void) {
    json_auto_t *facts = json_pack(
        "{ss ss ss ss ss ss ss s{s{ss ss si} s{ss} ss s{si}}}", "name", "simulated", "version",
        MBWU_VERSION, "started", "2026-01-05T09:00:00Z", "seed", "1", "reference", "host", "source",
        "measured", "status", "complete", "settings", "workload", "file", "mbwu", "distribution",
        "zipfian", "records", 10000000, "rocksdb", "options", "max_background_jobs=4",
        "precondition", "enterprise", "measure", "round_s", (int)run.round_s);
    const char *key;
    json_t *value;
    json_object_foreach(facts, key, value) {
        must(records_set_fact(run.records, key, json_incref(value), &run.err));
    }
    must(records_add_note(run.records, "This run is simulated; nothing was measured.", &run.err));
}

int main(int argc, char **argv) {
    unsigned *numbers[] = {&run.agent_count, &run.points, &run.round_s};
    for (int i = 2; i < argc && argc == 5; i++)
        *numbers[i - 2] = (unsigned)strtoul(argv[i], NULL, 10);
    if (run.agent_count <= HOST || run.agent_count > MOST_AGENTS || run.points < 4 ||
        !run.round_s) {
        fputs("usage: simulate_run DIR AGENTS(3-16) POINTS(4-) ROUND_SECONDS\n", stderr);
        return EXIT_BAD_INPUT;
    }
    run.records = records_create(argv[1], &run.err);
    must(run.records != NULL);
    add_facts();
    for (unsigned index = 0; index < run.agent_count; index++)
        add_agent(index);
    pass_round(HOST, (struct activity){0});
    end_phase("idle", NULL, 0);
    add_sweep(HOST, "unit", 6);
    add_sweep(HOST, "integrated", 6);
    add_sweep(HOST, "network", 5.2);
    add_sweep(HOST, "disaggregated", 3.28);
    for (unsigned index = FIRST_BOARD; index < run.agent_count; index++) {
        double pace = 1 - 0.08 * (index - FIRST_BOARD);
        add_sweep(index, "integrated", 0.5 * pace);
        add_sweep(index, "network", 0.37 * pace);
    }
    printf("%zu samples over %lld s\n", run.rows, (long long)run.now_s);
    records_close(run.records);
    arena_release(&run.arena);
    return EXIT_DONE;
}
