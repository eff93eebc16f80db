/* The agent's own collectd, and the samples that it delivers. Calls must not overlap, and
 * sampler_start and sampler_tend come from a thread that outlives the sampler. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "agent/power/meter_config.h"
#include "common/cgroup.h"
#include "common/error.h"

struct sampler_config {
    const char *work_dir; /* an empty folder of the sampler's own */
    int64_t interval_ns;
    const struct meter_config *const *meters;
    size_t meter_count;
    const char *collectd_include; /* a file of further collectd configuration, or NULL */
    const char *live_path;        /* where live figures go, for a lab's own collectd */
};

struct sample {
    const char *series; /* docs/sampling.md lists them */
    bool counter;       /* a running total that never falls but across a gap; else a level */
    int64_t at_ns;      /* this machine's monotonic clock */
    double value;       /* NAN is a gap */
    const char *note;   /* the reason for a gap, or a doubt about the value; else NULL */
};

struct sampler;

/* Returns without waiting for the first sample. */
struct sampler *sampler_start(const struct sampler_config *config, struct error *err);
void sampler_stop(struct sampler *sampler);

/* Takes in what has arrived, without blocking. Call it at least every 250 ms. False once collectd
 * has died or has been silent for too long. */
bool sampler_tend(struct sampler *sampler, struct error *err);

/* Adds the series cgroup/NAME/..., or points them at other folders. */
bool sampler_watch_cgroup(struct sampler *sampler, const char *name,
                          const struct cgroup_folders *folders, struct error *err);
/* A live figure, such as "wops" or an engine's, for collectd to publish. NAN withdraws it. */
void sampler_publish(struct sampler *sampler, const char *name, double value);

/* Samples are numbered from 0 as they arrive. This forgets those before `from`, visits up to
 * `limit` of the rest, and returns the number after the last visited; so a lost reply can be asked
 * for again. Memory is bounded: samples that nobody fetches in time become a gap. */
uint64_t sampler_read(struct sampler *sampler, uint64_t from, size_t limit,
                      void (*visit)(void *context, const struct sample *sample), void *context);
