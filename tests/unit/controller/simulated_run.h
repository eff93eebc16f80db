/* Writes the records of a run on an imaginary rig, whose right answers are therefore known. */
#pragma once

#include "common/clock.h"
#include "controller/records/records.h"

/* A sampled series that is added to a sweep's own, or replaces one. NAN leaves it out. */
struct simulated_series {
    const char *name;
    double value;      /* a counter's rate, or a level */
    const char *agent; /* [the store's] */
    bool level;
};

/* What the spells with extra I/O show, as shares of the plain spells or of what was offered. */
struct simulated_extra_io {
    double wops;                      /* [no experiment] */
    double own_reads, own_writes;     /* the store's bytes a second [1] */
    double reads_taken, writes_taken; /* NAN if none could be offered [1] */
    double write_share;               /* of the store's bytes [0.5] */
    bool idle;                        /* the store moves no bytes */
};

/* How one platform behaves in one setup. A zero gives the healthy value in brackets. */
struct simulated_sweep {
    struct sweep_record record;
    double medium_wops;     /* what one medium can give [1000] */
    double most_wops;       /* what the platform can give [no limit] */
    double thread_wops;     /* what one thread can give [no limit] */
    unsigned thread_counts; /* how many of 16, 4 are tried [2] */
    unsigned threads[4];    /* are tried in their place */
    unsigned repeats;       /* [1] */
    unsigned rounds;        /* [5] */
    double noise, drift;    /* of rounds, as shares */
    bool unconfirmed;
    double probe_share; /* the WOPS that remains with CPU taken away [no probe] */
    struct simulated_extra_io extra_io;
    double spell_noise;       /* by which the spells with extra load swing up and down */
    bool no_spells;           /* the agent ran the experiments' rounds, but no experiment */
    double recheck_share;     /* of the first point's WOPS, at the sweep's end [no recheck] */
    double last_medium_share; /* of the others' WOPS, where there are several [1] */
    /* As in format 1: SNIA windows, no ageing, and a CPU experiment that does not alternate. */
    bool old_form;
    bool read_only;
    unsigned unmarked_spell; /* a round after the first whose experiment's counters were lost */
    bool unsampled_repeat;   /* the second */
    bool unnamed_media;
    bool shared_device;      /* by the first two media */
    double cycle_operations; /* that ageing found */
    const char *drifting;    /* a figure of the store's state, in the reported window */
    double sampled_share;    /* of each point's time [1] */
    struct simulated_series series[8];
    struct named_value counters[4]; /* of each round; added, or in place of the rig's own */
    const char *model, *filesystem;
    bool no_device, no_samples, no_blocks;
    unsigned errors, misses;

    double cached, paged;             /* shares of the blocks */
    double medium_wait;               /* of the time in the store [0.9] */
    double stalled;                   /* of that wait */
    double outside;                   /* of the latency */
    double round_trip_s;              /* outside the store, however many threads there are */
    double cpu_wait, client_cpu_wait; /* of the latency; part of the waits above */
    bool device_idle;
    bool probe_unthrottled;             /* though its WOPS falls */
    double busy, client_busy;           /* of each agent's two allowed CPUs [0.2] */
    double cores, client_cores;         /* [0.1] */
    double throttled, client_throttled; /* of the periods */
    double memory_pressure, major_faults;
    double link_use, link_queued;
    double watts; /* that the meter "wall" reads */
};

struct simulated_run;

/* Agents "host", "board" and "client" are separate machines, and "twin" is on the host's. Each may
 * use two CPUs of three. Agent "large" has 64 CPUs. */
struct simulated_run *simulated_run_start(const char *dir, int64_t round_ns);
struct records *simulated_run_records(struct simulated_run *run);
void simulated_run_sweep(struct simulated_run *run, const struct simulated_sweep *sweep);
/* Closes the records and analyses them. */
json_t *simulated_run_finish(struct simulated_run *run, const char *status);
/* All of the above, in place of what `dir` held, with rounds of 1 s. Either sweep may be NULL. */
json_t *simulated_run_whole(const char *dir, const struct simulated_sweep *unit,
                            const struct simulated_sweep *platform);

/* The reference platform's unit, which is valid as it stands. */
struct simulated_sweep simulated_unit(void);
struct simulated_sweep simulated_platform(const char *name, const char *setup, unsigned slots);

/* The value at a path such as "results.0.mbwus". Fails the test if there is none. */
json_t *result_at(const json_t *results, const char *path);
/* NAN for null. */
double number_at(const json_t *results, const char *path);
/* Any value as JSON text, which holds until the next call; a string comes without its quotes. */
const char *text_at(const json_t *results, const char *path);
