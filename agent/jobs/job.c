#include "agent/jobs/job.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "agent/jobs/channel.h"
#include "common/clock.h"
#include "common/process.h"
#include "common/text.h"

#define USUAL_SILENCE_NS (20 * NS_PER_S)
#define LEAST_SILENCE_NS (3 * NS_PER_S)
#define UNKILLABLE_NS (3 * NS_PER_S)
#define OUTPUT_KEPT_BYTES 600
#define SEND_TIMEOUT_S 5

struct job {
    struct job_facts facts;
    int channel_fd, output_fd;
    struct buffer inbox;
    struct buffer output; /* the end of its standard error, which explains a crash */
    int64_t heard_ns, silence_limit_ns;
    int64_t kill_at_ns; /* 0 until it is asked to stop */
    bool failed, reported;
    struct error failure; /* the first */
};

void event_queue_clear(struct event_queue *queue) {
    arena_release(&queue->arena);
    free(queue->events);
    *queue = (struct event_queue){0};
}

static bool spawn(struct job *job, const char *const *cgroups, struct error *err) {
    int channel[2], output[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, channel) != 0)
        return error_system(err, "cannot start a job");
    AUTO_CLOSE int its_channel = channel[1];
    job->channel_fd = channel[0];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, output) != 0)
        return error_system(err, "cannot start a job");
    AUTO_CLOSE int its_output = output[1];
    job->output_fd = output[0];
    struct timeval timeout = {.tv_sec = SEND_TIMEOUT_S};
    setsockopt(job->channel_fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    AUTO_FREE char *program = process_path_beside_self("mbwu-agent");
    struct process_options options = {.argv = (const char *[]){program, "--worker", NULL},
                                      .output_fd = its_output,
                                      .error_fd = its_output,
                                      .extra_fd = its_channel,
                                      .cgroups = cgroups};
    job->facts.pid = process_spawn(&options, err);
    return job->facts.pid > 0;
}

struct job *job_start(const Api__Order *order, const char *const *cgroups, struct error *err) {
    const Api__Job *spec = order->job;
    struct job *job = xcalloc(1, sizeof *job);
    *job =
        (struct job){.facts = {spec->id, spec->medium, spec->kind, spec->group, -1},
                     .channel_fd = -1,
                     .output_fd = -1,
                     .heard_ns = clock_now_ns(),
                     .silence_limit_ns = spec->timeout_ns ? MAX(spec->timeout_ns, LEAST_SILENCE_NS)
                                                          : USUAL_SILENCE_NS};
    if (!spawn(job, cgroups, err)) {
        job_free(job);
        return NULL;
    }
    /* If the order cannot be sent the process has died or is frozen, which job_tend reports. */
    channel_send(job->channel_fd, &order->base);
    return job;
}

bool job_command(struct job *job, const Api__Command *command, struct error *err) {
    return channel_send(job->channel_fd, &command->base) || errno == EPIPE || errno == ECONNRESET ||
           error_system(err, "job %u takes no commands", job->facts.id);
}

void job_stop(struct job *job, int64_t grace_ns) {
    int64_t kill_at_ns = clock_now_ns() + grace_ns;
    if (!job->kill_at_ns) {
        kill(job->facts.pid,
             SIGCONT); /* first: later it could upset a tracer of the exit, such as LSan */
        kill(job->facts.pid, SIGTERM);
    }
    if (!job->kill_at_ns || kill_at_ns < job->kill_at_ns)
        job->kill_at_ns = kill_at_ns;
}

static void note_failure(struct job *job, enum exit_status status, const char *message) {
    if (!job->failed)
        error_fill(&job->failure, status, 0, "%s", message);
    job->failed = true;
}

static void listen_to(struct job *job, struct event_queue *queue) {
    channel_fill(job->output_fd, &job->output);
    if (job->output.length > OUTPUT_KEPT_BYTES)
        buffer_consume(&job->output, job->output.length - OUTPUT_KEPT_BYTES);
    channel_fill(job->channel_fd, &job->inbox);
    for (Api__Event *event;
         (event = channel_take(&job->inbox, &api__event__descriptor, &queue->arena));) {
        job->heard_ns = clock_now_ns();
        event->job = job->facts.id;
        job->reported |= event->kind == API__EVENT__KIND__FAILED;
        if (event->kind == API__EVENT__KIND__FAILED)
            note_failure(job, event->bad_input ? EXIT_BAD_INPUT : EXIT_FAILED, event->text);
        else
            *ARRAY_PUSH(queue->events, queue->count) = event;
    }
}

static void note_exit(struct job *job, int status) {
    bool as_asked = job->kill_at_ns && WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM;
    if (status == 0 || as_asked)
        return;
    AUTO_FREE char *ending = process_describe_status(status);
    bool unexplained_kill = !job->kill_at_ns && WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL;
    AUTO_FREE char *message = xasprintf("its process %s%s%s%s", ending,
                                        unexplained_kill ? ", perhaps for want of memory" : "",
                                        job->output.length ? ": " : "", buffer_text(&job->output));
    note_failure(job, EXIT_FAILED, message);
}

/* Returns false when the process is given up on. */
static bool enforce_deadlines(struct job *job) {
    int64_t now_ns = clock_now_ns();
    if (now_ns - job->heard_ns > job->silence_limit_ns) {
        note_failure(job, EXIT_FAILED, "its process has stopped answering");
        job_stop(job, 0);
    }
    if (!job->kill_at_ns || now_ns < job->kill_at_ns)
        return true;
    kill(-job->facts.pid, SIGKILL);
    if (now_ns < job->kill_at_ns + UNKILLABLE_NS)
        return true;
    note_failure(job, EXIT_FAILED, "its process cannot be killed; it is stuck in I/O");
    return false;
}

bool job_tend(struct job *job, struct event_queue *queue) {
    int status = 0;
    bool exited = waitpid(job->facts.pid, &status, WNOHANG) == job->facts.pid;
    listen_to(job, queue);
    if (exited)
        note_exit(job, status);
    else if (enforce_deadlines(job))
        return true;
    Api__Event *last = message_new(&api__event__descriptor, &queue->arena);
    last->job = job->facts.id;
    last->kind = job->failed ? API__EVENT__KIND__FAILED : API__EVENT__KIND__DONE;
    /* A failure that the job itself reported may be that of a program which it ran. */
    bool quote = job->reported && job->output.length;
    last->text = arena_printf(&queue->arena, "%s%s%s", job->failure.message, quote ? ": " : "",
                              quote ? text_trim(job->output.data) : "");
    last->bad_input = job->failure.status == EXIT_BAD_INPUT;
    *ARRAY_PUSH(queue->events, queue->count) = last;
    return false;
}

void job_free(struct job *job) {
    if (!job)
        return;
    cleanup_close(&job->channel_fd);
    cleanup_close(&job->output_fd);
    buffer_release(&job->inbox);
    buffer_release(&job->output);
    free(job);
}

const struct job_facts *job_facts(const struct job *job) {
    return &job->facts;
}
