/* records.db: everything that a run measured, committed as it arrives.
 *
 * Times are nanoseconds on the run's own clock, which is 0 when the run starts; whoever adds a
 * record has already applied the agent's offset. A double that is unknown is NAN, and a string
 * that is unknown is NULL. Every call copies what it is given. Calls must not overlap. */
#pragma once

#include <jansson.h>
#include <stdint.h>

#include "common/error.h"

struct records;

/* Creating refuses a folder that holds records already. A writer locks out other writers. */
struct records *records_create(const char *dir, struct error *err);
struct records *records_open(const char *dir, bool writable, struct error *err);
void records_close(struct records *records);
/* For CLEANUP. */
void records_cleanup(struct records **records);
/* The latest time in the records, or 0: a resumed run's clock goes on from beyond it. */
bool records_end_ns(struct records *records, int64_t *end_ns, struct error *err);

/* Facts about the whole run, by key:
 *   name, version (of mbwuctl), started (ISO 8601, UTC), seed (decimal), reference (a platform)
 *   source    "measured" or "imported"
 *   status    "running", "complete", "interrupted" or "failed"; with the last, error
 *   settings  an object for the disclosure: workload {file, distribution, records, record_bytes,
 *             properties}, rocksdb {options, options_file}, precondition, measure {...}
 *   stored_bytes  what one RocksDB store took on its medium once it was loaded
 *   drive_check   {drives: [{name, wops, differs}], typical, agreed}: see run/drive_check.h
 * Other keys are the writer's own. Setting takes over the reference; getting gives a new one, or
 * NULL. */
bool records_set_fact(struct records *records, const char *key, json_t *value, struct error *err);
json_t *records_get_fact(struct records *records, const char *key);
/* Something the report must tell the reader. A repeated note is kept once. */
bool records_add_note(struct records *records, const char *text, struct error *err);

/* The inventory holds hostname, machine_id, architecture, kernel, cpu_model, cpus (how many the
 * agent may use), cpu_list (their numbers), memory_bytes, cgroup, versions {mbwu, rocksdb, ...} and
 * drives [{name, model, serial, size_bytes}]. Agents with one machine_id share their CPUs. */
bool records_set_agent(struct records *records, const char *agent, const json_t *inventory,
                       struct error *err);

struct clock_record {
    const char *agent;
    int64_t at_ns;
    int64_t uncertainty_ns; /* of the mapping from the agent's monotonic clock to the run's */
    int64_t wall_offset_ns; /* the agent's wall clock less the controller's; only disclosed */
};
bool records_add_clock(struct records *records, const struct clock_record *clock,
                       struct error *err);

struct meter_record {
    const char *agent, *name, *type;
    const char *scope; /* "wall", "chassis", "ups", "rail" or "cpu" */
    const char *unit;  /* "W" or "VA" */
};

struct figures {
    double cost, watts, volume_m3;
};

/* One platform in one setup: "unit", "integrated", "network" or "disaggregated". */
struct sweep_record {
    const char *platform, *setup;
    bool embedded;      /* its network result stands in for a disaggregated one */
    const char *agent;  /* that holds the store */
    const char *client; /* that generates the load; NULL when the store's process does */
    const char *target; /* that holds the media; NULL when they are attached */
    const char *link;   /* the interface of `agent` that the load arrives on, or NULL */
    const char *engine;
    bool caching_off;
    unsigned slots;                    /* 0 when unknown */
    struct figures own;                /* without media; `watts` is the stated power */
    struct figures medium;             /* one drive */
    const struct meter_record *meters; /* they add up, and replace the stated power */
    size_t meter_count;
    double memory_bytes; /* that the platform has, its emulated limit applied */
    double data_bytes;   /* of keys and values on each medium */
    /* {cpus, memory_bytes, client_cpus}, or NULL. For labels: no verdict may read it. */
    const json_t *emulation;
    /* Any of {fabric, initiator, target_io, engine_options, outside_server}; or NULL. */
    const json_t *details;
};
/* Replaces an earlier record of the same platform and setup. */
bool records_set_sweep(struct records *records, const struct sweep_record *sweep,
                       struct error *err);

struct medium_record {
    const char *platform, *setup;
    unsigned index; /* a point with N media uses 0 to N - 1 */
    const char *name;
    const char *kind;   /* "directory", "device" or "emulated" */
    const char *device; /* as in the series disk/DEVICE/...; NULL if no block device is beneath */
    const char *filesystem, *model, *serial;
    double size_bytes;
    const json_t *emulation; /* {iops, bandwidth}, or NULL. For labels and comparability only. */
    /* {profile, purge, stand_in, write_cache, active_bytes, filled_bytes}, or NULL for none. */
    const json_t *precondition;
};
bool records_set_medium(struct records *records, const struct medium_record *medium,
                        struct error *err);

/* A stretch of the timeline: "idle", "precondition", "load", "ageing", "warm-up" or "measure". A
 * meter's idle baseline is its mean over the "idle" phase, which has no platform or setup. */
struct phase_record {
    const char *name, *platform, *setup;
    int64_t start_ns, end_ns;
};
bool records_add_phase(struct records *records, const struct phase_record *phase,
                       struct error *err);

enum point_purpose {
    POINT_SWEEP,
    POINT_CONFIRM,   /* the sweep's winner measured afresh, once for each repeat */
    POINT_CPU_PROBE, /* the unit's winner in the experiment with CPU */
    POINT_RATE, /* the winner in an open loop, to find the highest rate within a latency limit */
    /* These support the results, which do not list them. */
    POINT_AGEING,
    POINT_MEDIUM_PROBE, /* the unit's winner in the experiment with extra I/O */
    POINT_DRIVE_CHECK,  /* one of the reference platform's drives alone */
    POINT_RECHECK,      /* the first point of the winning thread sweep, again after its last */
    POINT_PURPOSES
};

/* Which rounds of a point count, and when they are steady. */
enum window_rule {
    WINDOW_SNIA,    /* the last five, by the SNIA rule */
    WINDOW_CYCLES,  /* all; together they hold whole cycles of flush and compaction */
    WINDOW_BATCHES, /* all; their number and length were fixed beforehand */
    WINDOW_SPELLS   /* all; they alternate between the plain load and an experiment */
};

struct point_record {
    const char *platform, *setup;
    enum point_purpose purpose;
    unsigned repeat;
    unsigned media, threads; /* 0 when an import does not say */
    bool reloaded;           /* the stores were loaded afresh for this point */
    double cpu_taken;        /* of a CPU probe: the share that the store lost to the experiment */
    /* The cgroups that hold its stores and its generators, as in the series cgroup/NAME/...;
     * client_cgroup is NULL when the store's process generates the load. */
    const char *cgroup, *client_cgroup;
    double imported_watts; /* the power that an import measured during it */
    uint64_t rate;    /* operations a second that an open loop offered over all media; else 0 */
    unsigned attempt; /* from 0, among points that are otherwise the same */
    enum window_rule window;
    int64_t ageing; /* the id that records_add_ageing gave for its stores, or 0 */
};
bool records_begin_point(struct records *records, const struct point_record *point, int64_t *id,
                         struct error *err);

/* Names a figure of the stores' state, as ageing_figure_label does, that drifted in the window. */
bool records_set_drift(struct records *records, int64_t point, const char *figure,
                       struct error *err);

/* How stores were aged, as the `ageing` of results.json. Takes over the reference. */
bool records_add_ageing(struct records *records, json_t *report, int64_t *id, struct error *err);

struct named_value {
    const char *name;
    double value;
};

struct named_histogram {
    const char *name;  /* the operation */
    const void *bytes; /* as histogram_encode gives */
    size_t length;
};

/* One generator's share of one round. All of a point's generators begin each round together. A
 * round's WOPS is the sum of operations / (end_ns - start_ns) over them; an import, which has only
 * a rate, gives it in imported_wops and leaves the times 0. */
struct round_record {
    int64_t point;
    unsigned round, medium; /* from 0; the warm-up is not a round */
    int64_t start_ns, end_ns;
    uint64_t operations, misses, errors;
    double imported_wops;
    /* The store's counters by store_counter_name, as their change over the round (levels as they
     * ended); and the generator's user_read_bytes, user_written_bytes, generator_cpu_s and
     * generator_cpu_wait_s. */
    const struct named_value *counters;
    size_t counter_count;
    const struct named_histogram *latencies;
    size_t latency_count;
};
bool records_add_round(struct records *records, const struct round_record *round,
                       struct error *err);

/* A point that never finishes stays in the records, marked incomplete, and counts for nothing. */
bool records_finish_point(struct records *records, int64_t id, struct error *err);
/* For a resumed run: the finished point with the same platform, setup, purpose, repeat,
 * media, threads, rate and attempt. */
struct point_summary {
    double wops;  /* NAN if there is no such point */
    double error; /* the standard error, as a share of the WOPS; NAN if unknown */
    bool steady;
};
bool records_find_point(struct records *records, const struct point_record *point,
                        struct point_summary *summary, struct error *err);

/* Of the same point: records_read_intended. */
bool records_find_intended(struct records *records, const struct point_record *point,
                           double percent, double *latency_ns, struct error *err);

struct sample_record {
    const char *series;
    bool counter;
    int64_t at_ns;
    double value;     /* NAN is a gap */
    const char *note; /* the reason for a gap, or a doubt about the value */
};
/* Each series arrives in the order of time. */
bool records_add_samples(struct records *records, const char *agent,
                         const struct sample_record *samples, size_t count, struct error *err);
