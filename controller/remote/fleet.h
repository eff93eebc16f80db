/* The agents that one command works with.
 *
 * Reaching an agent changes nothing on it. A session holds it, starts its sampling and lets it run
 * jobs; it lasts for as long as the fleet is polled, and closing it undoes everything. Nothing here
 * happens in the background: events and samples arrive only inside fleet_poll. */
#pragma once

#include <jansson.h>

#include "common/log.h"
#include "controller/remote/address.h"
#include "controller/remote/line.h"
#include "controller/remote/local.h"

struct timeouts {
    int64_t outage_ns; /* of the control link, before its agent counts as lost */
    int64_t stall_ns;  /* in which a store finishes no operation */
    int64_t lease_ns;  /* without a word from the controller, before an agent cleans up */
};

/* For commands that have no campaign. */
extern const struct timeouts fleet_default_timeouts;

/* One agent. */
struct rig {
    struct fleet *fleet;
    const char *name;
    const Api__Description *description;
    json_t *inventory;
    /* Its monotonic clock less ours, within uncertainty_ns, as measured at timed_ns. */
    int64_t offset_ns, uncertainty_ns, timed_ns;
    int64_t wall_offset_ns;
    /* The meters that its session will read; see rig_want_meter. */
    const char **meters;
    size_t meter_count;

    struct line *line;
    struct local_agent local;
    bool in_session;
};

/* Any of these may be NULL. */
struct fleet_listener {
    void *context;
    bool (*samples)(void *context, const struct rig *rig, Api__Sample *const *samples, size_t count,
                    struct error *err);
    bool (*polled)(void *context, struct error *err); /* after every poll */
};

struct fleet {
    struct arena arena;
    struct timeouts timeouts;
    struct fleet_listener listener;
    struct warner warner; /* gets the jobs' warnings */
    struct rig **rigs;
    size_t rig_count;
    struct remote_job **jobs;
    size_t job_count;
    uint32_t last_id; /* of jobs and media */
};

struct fleet *fleet_new(const struct timeouts *timeouts);
/* Closes the sessions, if that was not done, and stops the local agent. */
void fleet_free(struct fleet *fleet);

/* Starts the agent if it is the local one, and asks it to describe itself. */
struct rig *fleet_reach(struct fleet *fleet, const struct agent_address *address,
                        struct error *err);
/* Measures every agent's clock offset afresh. */
bool fleet_time_clocks(struct fleet *fleet, struct error *err);

/* Opens a session on every agent. `purpose` tells whoever else tries who holds it. */
bool fleet_open(struct fleet *fleet, const char *purpose, int64_t sample_interval_ns,
                struct error *err);
/* Fails if an agent is lost, a job has failed, or on an interrupt. */
bool fleet_poll(struct fleet *fleet, struct error *err);
/* Keeps polling until that instant of our monotonic clock. */
bool fleet_poll_until(struct fleet *fleet, int64_t deadline_ns, struct error *err);
/* Ends every job and waits for the agents to clean up. The error lists what was left behind. */
bool fleet_close(struct fleet *fleet, struct error *err);

/* NULL, with an error that lists those there are, if the agent has no such meter. */
const Api__Meter *rig_want_meter(struct rig *rig, const char *name, struct error *err);
/* One request. The reply lives as long as the fleet. */
void *rig_ask(struct rig *rig, const char *route, const ProtobufCMessage *request,
              const ProtobufCMessageDescriptor *reply_kind, struct error *err);
/* One request whose reply says nothing. */
bool rig_tell(struct rig *rig, const char *route, const ProtobufCMessage *request,
              struct error *err);
