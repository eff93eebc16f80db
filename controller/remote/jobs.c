#include "controller/remote/jobs.h"

#include <math.h>
#include <stdlib.h>

#include "common/clock.h"

#define FIRST_PAUSE_NS (5 * NS_PER_MS)
#define LONGEST_PAUSE_NS (500 * NS_PER_MS)

struct remote_job *remote_job_start(struct rig *rig, Api__Job *spec, const char *label,
                                    struct error *err) {
    struct fleet *fleet = rig->fleet;
    spec->id = ++fleet->last_id;
    spec->timeout_ns = fleet->timeouts.stall_ns;
    if (!rig_tell(rig, "job/start", &spec->base, err))
        return NULL;
    struct remote_job *job = xcalloc(1, sizeof *job);
    *job = (struct remote_job){.rig = rig,
                               .id = spec->id,
                               .label = xstrdup(label),
                               .step = "starting",
                               .fraction = NAN,
                               .wops = NAN,
                               .moved_ns = clock_now_ns()};
    return *ARRAY_PUSH(fleet->jobs, fleet->job_count) = job;
}

void remote_job_free(struct remote_job *job) {
    if (!job)
        return;
    struct fleet *fleet = job->rig->fleet;
    for (size_t i = 0; i < fleet->job_count; i++)
        if (fleet->jobs[i] == job)
            fleet->jobs[i] = fleet->jobs[--fleet->job_count];
    buffer_release(&job->result);
    free(job->label);
    free(job);
}

static bool has_heard(const struct remote_job *job, Api__Event__Kind kind) {
    return job->heard & 1U << kind;
}

void *remote_job_result(const struct remote_job *job, const ProtobufCMessageDescriptor *descriptor,
                        struct arena *arena, struct error *err) {
    void *result = has_heard(job, API__EVENT__KIND__RESULT)
                       ? message_unpack(descriptor, job->result.data, job->result.length, arena)
                       : NULL;
    if (!result)
        error_set(err, "agent %s: %s gave no result", job->rig->name, job->label);
    return result;
}

static void note_progress(struct remote_job *job, const Api__Event *event) {
    bool by_fraction = !isnan(event->fraction);
    if (!string_equal(job->step, event->text) ||
        (by_fraction ? event->fraction != job->fraction : event->wops > 0))
        job->moved_ns = clock_now_ns();
    string_copy(job->step, sizeof job->step, event->text);
    job->fraction = event->fraction;
    job->wops = event->wops;
}

static bool hear(struct remote_job *job, const Api__Event *event, struct error *err) {
    if ((unsigned)event->kind < 32)
        job->heard |= 1U << event->kind;
    switch (event->kind) {
    case API__EVENT__KIND__PROGRESS:
        note_progress(job, event);
        break;
    case API__EVENT__KIND__WARNING:
        warner_warn(&job->rig->fleet->warner, "agent %s: %s: %s", job->rig->name, job->label,
                    event->text);
        break;
    case API__EVENT__KIND__READY:
        string_copy(job->address, sizeof job->address, event->text);
        job->lasting = true;
        break;
    case API__EVENT__KIND__HALTED:
        string_copy(job->step, sizeof job->step, "waiting");
        job->wops = NAN;
        break;
    case API__EVENT__KIND__RESULT:
        buffer_release(&job->result);
        buffer_append(&job->result, event->result.data, event->result.len);
        break;
    case API__EVENT__KIND__OPENED:
        return !job->opened || job->opened(job->owner, event->text, err);
    case API__EVENT__KIND__FAILED:
        error_fill(err, event->bad_input ? EXIT_BAD_INPUT : EXIT_FAILED, 0, "%s", event->text);
        return false;
    case API__EVENT__KIND__DONE:
        if (job->lasting)
            return error_set(err, "something else stopped it");
        break;
    default:
        break;
    }
    return !job->hear || job->hear(job->context, job, event, err);
}

bool remote_jobs_hear(struct rig *rig, const Api__Event *event, struct error *err) {
    for (size_t i = 0; i < rig->fleet->job_count; i++) {
        struct remote_job *job = rig->fleet->jobs[i];
        if (job->rig == rig && job->id == event->job)
            return hear(job, event, err) ||
                   error_context(err, "agent %s: %s", rig->name, job->label);
    }
    return true;
}

bool remote_jobs_command(struct remote_job *const *jobs, Api__Command *commands, size_t count,
                         struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    struct line_call *calls = arena_alloc(&arena, count, sizeof *calls);
    size_t call_count = 0;
    for (size_t i = 0; i < count; i++) {
        struct remote_job *job = jobs[i];
        if (!job)
            continue;
        commands[i].job = job->id;
        commands[i].start_ns += commands[i].start_ns ? job->rig->offset_ns : 0;
        job->heard &= 1U << API__EVENT__KIND__DONE;
        job->lasting = job->lasting && commands[i].kind != API__COMMAND__KIND__STOP;
        job->moved_ns = clock_now_ns();
        calls[call_count++] =
            (struct line_call){job->rig->line, "job/command", .request = &commands[i].base};
    }
    return line_call_all(calls, call_count, LINE_GIVE_UP, &arena, err);
}

bool remote_jobs_await(struct remote_job *const *jobs, size_t count, Api__Event__Kind kind,
                       struct error *err) {
    int64_t pause_ns = FIRST_PAUSE_NS;
    for (size_t i = 0; i < count; i++) {
        while (jobs[i] && !has_heard(jobs[i], kind)) {
            if (has_heard(jobs[i], API__EVENT__KIND__DONE))
                return error_set(err, "agent %s: %s ended too soon", jobs[i]->rig->name,
                                 jobs[i]->label);
            if (!fleet_poll_until(jobs[i]->rig->fleet, clock_now_ns() + pause_ns, err))
                return false;
            pause_ns += pause_ns < LONGEST_PAUSE_NS ? pause_ns / 4 : 0;
        }
    }
    return true;
}

bool remote_jobs_stop(struct remote_job **jobs, size_t count, struct error *err) {
    AUTO_FREE Api__Command *commands = xcalloc(count, sizeof *commands);
    for (size_t i = 0; i < count; i++) {
        api__command__init(&commands[i]);
        commands[i].kind = API__COMMAND__KIND__STOP;
    }
    if (!remote_jobs_command(jobs, commands, count, err) ||
        !remote_jobs_await(jobs, count, API__EVENT__KIND__DONE, err))
        return false;
    for (size_t i = 0; i < count; i++) {
        remote_job_free(jobs[i]);
        jobs[i] = NULL;
    }
    return true;
}
