#include "controller/remote/fleet.h"

#include <stdlib.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/token.h"
#include "common/version.h"
#include "controller/remote/jobs.h"

#define CLOCK_READINGS 4
#define CLOCK_DRIFT 1e-4 /* more than two quartz clocks differ by */
#define POLL_NS (500 * NS_PER_MS)
#define CLOSE_POLL_NS (20 * NS_PER_MS)
#define CLOSE_TIMEOUT_NS (120 * NS_PER_S)

const struct timeouts fleet_default_timeouts = {20 * NS_PER_S, 20 * NS_PER_S, 60 * NS_PER_S};

struct fleet *fleet_new(const struct timeouts *timeouts) {
    struct fleet *fleet = xcalloc(1, sizeof *fleet);
    fleet->timeouts = *timeouts;
    return fleet;
}

void fleet_free(struct fleet *fleet) {
    if (!fleet)
        return;
    struct error err;
    if (!fleet_close(fleet, &err))
        log_warning("%s", err.message);
    for (size_t i = 0; i < fleet->rig_count; i++) {
        struct rig *rig = fleet->rigs[i];
        line_free(rig->line);
        local_agent_stop(&rig->local);
        json_decref(rig->inventory);
        free(rig->meters);
    }
    while (fleet->job_count)
        remote_job_free(fleet->jobs[0]);
    free(fleet->jobs);
    free(fleet->rigs);
    arena_release(&fleet->arena);
    free(fleet);
}

void *rig_ask(struct rig *rig, const char *route, const ProtobufCMessage *request,
              const ProtobufCMessageDescriptor *reply_kind, struct error *err) {
    struct line_call call = {rig->line, route, request, .reply_kind = reply_kind};
    return line_call_all(&call, 1, LINE_GIVE_UP, &rig->fleet->arena, err) ? call.reply : NULL;
}

bool rig_tell(struct rig *rig, const char *route, const ProtobufCMessage *request,
              struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct line_call call = {rig->line, route, .request = request};
    return line_call_all(&call, 1, LINE_GIVE_UP, &arena, err);
}

const Api__Meter *rig_want_meter(struct rig *rig, const char *name, struct error *err) {
    CLEANUP(buffer_release) struct buffer names = {0};
    for (size_t i = 0; i < rig->description->n_meters; i++) {
        const Api__Meter *meter = rig->description->meters[i];
        buffer_printf(&names, " %s", meter->name);
        if (!string_equal(meter->name, name))
            continue;
        for (size_t wanted = 0; wanted < rig->meter_count; wanted++)
            if (rig->meters[wanted] == meter->name)
                return meter;
        *ARRAY_PUSH(rig->meters, rig->meter_count) = meter->name;
        return meter;
    }
    error_input(err,
                "'%s' is neither a power, such as 210 W, nor a meter of agent %s, which has:%s",
                name, rig->name, names.length ? names.data : " none");
    return NULL;
}

static bool connect_line(struct rig *rig, const struct agent_address *address, struct error *err) {
    if (!address->url) {
        if (!local_agent_start(address, &rig->local, err))
            return false;
        rig->line = line_new(rig->name, rig->local.url, rig->local.token, NULL);
        return true;
    }
    const char *token = NULL;
    if (address->token_file && !(token = token_read(address->token_file, &rig->fleet->arena, err)))
        return error_context(err, "agent %s", rig->name);
    rig->line = line_new(rig->name, address->url, token, address->ca_file);
    return true;
}

static bool describe(struct rig *rig, struct error *err) {
    rig->description = rig_ask(rig, "describe", NULL, &api__description__descriptor, err);
    if (!rig->description)
        return false;
    if (rig->description->revision < API_REVISION)
        return error_set(err,
                         "agent %s is version %s, too old for mbwuctl " MBWU_VERSION "; upgrade it",
                         rig->name, rig->description->version);
    rig->inventory = json_loads(rig->description->inventory_json, 0, NULL);
    return json_is_object(rig->inventory) ||
           error_set(err, "agent %s sent no inventory", rig->name);
}

struct rig *fleet_reach(struct fleet *fleet, const struct agent_address *address,
                        struct error *err) {
    struct rig *rig = arena_alloc(&fleet->arena, 1, sizeof *rig);
    rig->fleet = fleet;
    rig->name = arena_printf(&fleet->arena, "%s", address->name);
    if (connect_line(rig, address, err) && describe(rig, err))
        return *ARRAY_PUSH(fleet->rigs, fleet->rig_count) = rig;
    line_free(rig->line);
    local_agent_stop(&rig->local);
    return NULL;
}

/* One call for each agent, in their order. */
static struct line_call *calls_to_all(const struct fleet *fleet, const char *route,
                                      const ProtobufCMessageDescriptor *reply_kind,
                                      struct arena *arena) {
    struct line_call *calls = arena_alloc(arena, fleet->rig_count, sizeof *calls);
    for (size_t i = 0; i < fleet->rig_count; i++)
        calls[i] = (struct line_call){fleet->rigs[i]->line, route, .reply_kind = reply_kind};
    return calls;
}

/* The agent read its clock at some instant of the round trip, so the middle is wrong by half of
 * that at most. A reading replaces the last if it is surer than that one is by now. */
static void take_reading(struct rig *rig, const struct line_call *call) {
    const Api__Clock *clock = call->reply;
    int64_t uncertainty_ns = (call->replied_ns - call->sent_ns + 1) / 2;
    int64_t middle_ns = call->sent_ns + uncertainty_ns;
    double drift_ns = (double)(middle_ns - rig->timed_ns) * CLOCK_DRIFT;
    if (rig->timed_ns && uncertainty_ns > rig->uncertainty_ns + (int64_t)drift_ns)
        return;
    rig->offset_ns = clock->monotonic_ns - middle_ns;
    rig->uncertainty_ns = uncertainty_ns;
    rig->timed_ns = middle_ns;
    rig->wall_offset_ns = clock->wall_ns - (clock_wall_ns() - (clock_now_ns() - middle_ns));
}

bool fleet_time_clocks(struct fleet *fleet, struct error *err) {
    for (int reading = 0; reading < CLOCK_READINGS; reading++) {
        CLEANUP(arena_release) struct arena arena = {0};
        struct line_call *calls = calls_to_all(fleet, "clock", &api__clock__descriptor, &arena);
        if (!line_call_all(calls, fleet->rig_count, LINE_GIVE_UP, &arena, err))
            return false;
        for (size_t i = 0; i < fleet->rig_count; i++)
            take_reading(fleet->rigs[i], &calls[i]);
    }
    return true;
}

bool fleet_open(struct fleet *fleet, const char *purpose, int64_t sample_interval_ns,
                struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    char host[65] = "";
    gethostname(host, sizeof host - 1);
    struct line_call *calls = calls_to_all(fleet, "session/open", NULL, &arena);
    for (size_t i = 0; i < fleet->rig_count; i++) {
        struct rig *rig = fleet->rigs[i];
        Api__SessionRequest *request = message_new(&api__session_request__descriptor, &arena);
        request->holder = arena_printf(&arena, "%s (process %d on %s)", purpose, getpid(), host);
        request->lease_ns = fleet->timeouts.lease_ns;
        request->sample_interval_ns = sample_interval_ns;
        request->meters = (char **)rig->meters;
        request->n_meters = rig->meter_count;
        calls[i].request = &request->base;
        line_begin_session(rig->line, fleet->timeouts.outage_ns);
    }
    bool ok = line_call_all(calls, fleet->rig_count, LINE_PERSIST, &arena, err);
    for (size_t i = 0; i < fleet->rig_count; i++)
        fleet->rigs[i]->in_session = calls[i].answered;
    return ok && fleet_time_clocks(fleet, err);
}

static bool take_news(struct rig *rig, const Api__News *news, struct error *err) {
    const struct fleet_listener *listener = &rig->fleet->listener;
    if (*news->lost_limit)
        return error_set(err, "agent %s lost a limit, so the point being measured is void: %s",
                         rig->name, news->lost_limit);
    if (listener->samples && news->n_samples &&
        !listener->samples(listener->context, rig, news->samples, news->n_samples, err))
        return false;
    for (size_t i = 0; i < news->n_events; i++)
        if (!remote_jobs_hear(rig, news->events[i], err))
            return false;
    return !*news->sampling_failure ||
           error_set(err, "agent %s: sampling: %s", rig->name, news->sampling_failure);
}

bool fleet_poll(struct fleet *fleet, struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct line_call *calls = calls_to_all(fleet, "session/poll", &api__news__descriptor, &arena);
    if (!line_call_all(calls, fleet->rig_count, LINE_GIVE_UP, &arena, err))
        return false;
    for (size_t i = 0; i < fleet->rig_count; i++)
        if (!take_news(fleet->rigs[i], calls[i].reply, err))
            return false;
    return !fleet->listener.polled || fleet->listener.polled(fleet->listener.context, err);
}

bool fleet_poll_until(struct fleet *fleet, int64_t deadline_ns, struct error *err) {
    int64_t left_ns;
    do {
        left_ns = deadline_ns - clock_now_ns();
        if (left_ns > 0)
            clock_sleep(left_ns < POLL_NS ? left_ns : POLL_NS);
        if (!fleet_poll(fleet, err))
            return false;
    } while (left_ns > POLL_NS);
    return true;
}

/* Asks each agent that is still in session to close it. Returns how many are not done yet. */
static size_t ask_to_close(struct fleet *fleet, struct buffer *trouble) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct line_call *calls = arena_alloc(&arena, fleet->rig_count, sizeof *calls);
    struct rig **asked = arena_alloc(&arena, fleet->rig_count, sizeof *asked);
    size_t count = 0, left = 0;
    for (size_t i = 0; i < fleet->rig_count; i++) {
        struct rig *rig = fleet->rigs[i];
        if (!rig->in_session || line_lost(rig->line))
            continue;
        asked[count] = rig;
        calls[count++] =
            (struct line_call){rig->line, "session/close", .reply_kind = &api__closing__descriptor};
    }
    struct error unanswered; /* such an agent cleans up at its lease's end, or its next start */
    line_call_all(calls, count, LINE_PERSIST, &arena, &unanswered);
    for (size_t i = 0; i < count; i++) {
        const Api__Closing *closing = calls[i].reply;
        asked[i]->in_session = closing && !closing->done;
        left += asked[i]->in_session;
        if (closing && closing->done && *closing->leftovers)
            buffer_printf(trouble, "; agent %s: %s", asked[i]->name, closing->leftovers);
    }
    return left;
}

bool fleet_close(struct fleet *fleet, struct error *err) {
    CLEANUP(buffer_release) struct buffer trouble = {0};
    int64_t deadline_ns = clock_now_ns() + CLOSE_TIMEOUT_NS;
    while (ask_to_close(fleet, &trouble) && clock_now_ns() < deadline_ns)
        clock_sleep(CLOSE_POLL_NS);
    for (size_t i = 0; i < fleet->rig_count; i++) {
        struct rig *rig = fleet->rigs[i];
        if (rig->in_session && !rig->local.pid)
            buffer_printf(&trouble, "; agent %s will clean up by itself when it can", rig->name);
        rig->in_session = false;
    }
    return trouble.length == 0 || error_set(err, "%s", trouble.data + 2);
}
