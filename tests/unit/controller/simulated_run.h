/* Writes the records of a run on an imaginary rig, whose right answers are therefore known. */
#pragma once

#include "common/clock.h"
#include "controller/records/records.h"

/* How one platform behaves in one setup. A zero gives the healthy value in brackets. */
struct simulated_sweep {
    struct sweep_record record;
    double medium_wops;     /* what one medium can give [1000] */
    double most_wops;       /* what the platform can give [no limit] */
    double thread_wops;     /* what one thread can give [no limit] */
    unsigned thread_counts; /* how many of 16, 4 are tried [2] */
    unsigned repeats;       /* [1] */
    unsigned rounds;        /* [5] */
    double noise, drift;    /* of rounds, as shares */
    bool unconfirmed;
    double probe_share; /* the WOPS that remains with CPU taken away [no probe] */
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

/* Agents "host", "board" and "client" are separate machines, and "twin" is on the host's. */
struct simulated_run *simulated_run_start(const char *dir, int64_t round_ns);
struct records *simulated_run_records(struct simulated_run *run);
void simulated_run_sweep(struct simulated_run *run, const struct simulated_sweep *sweep);
/* Closes the records and analyses them. */
json_t *simulated_run_finish(struct simulated_run *run, const char *status);

/* The reference platform's unit, which is valid as it stands. */
struct simulated_sweep simulated_unit(void);
struct simulated_sweep simulated_platform(const char *name, const char *setup, unsigned slots);

/* The value at a path such as "results.0.mbwus". Fails the test if there is none. */
json_t *result_at(const json_t *results, const char *path);
/* NAN for null. */
double number_at(const json_t *results, const char *path);
/* Any value as JSON text, which holds until the next call; a string comes without its quotes. */
const char *text_at(const json_t *results, const char *path);
