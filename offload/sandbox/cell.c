/* Nothing that the process sends is trusted, and every wait for it has a deadline. */
#include "offload/sandbox/cell.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/memory.h"
#include "common/net.h"
#include "common/process.h"
#include "offload/sandbox/wire.h"

#define START_NS (60 * NS_PER_S)
#define DEATH_NS (5 * NS_PER_S)

struct cell {
    struct cell_rules rules;
    struct pool pool;
    struct wire_load load;
    pid_t pid; /* 0 once it has been waited for */
    int fd;
};

struct cell *cell_open(const struct cell_rules *rules, const char *name, const char *path,
                       const struct pool *pool, struct error *err) {
    AUTO_FREE char *same = xasprintf("/proc/self/fd/%d", pool ? pool->fd : -1);
    AUTO_CLOSE int pool_fd = open(pool ? same : "/dev/null", O_RDONLY | O_CLOEXEC);
    int ends[2];
    if (pool_fd < 0 || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return error_system(err, "cannot start its process"), NULL;
    AUTO_CLOSE int its_end = ends[1];
    struct cell *cell = xcalloc(1, sizeof *cell);
    cell->rules = *rules;
    cell->pool = pool ? *pool : (struct pool){0};
    cell->fd = ends[0];
    cell->load.pool_bytes = cell->pool.size;
    cell->load.memory_bytes = rules->memory_bytes;
    string_copy(cell->load.name, sizeof cell->load.name, name);
    string_copy(cell->load.path, sizeof cell->load.path, path ? path : "");
    struct process_options options = {.argv = (const char *[]){rules->program, CELL_FLAG, NULL},
                                      .input_fd = pool_fd,
                                      .extra_fd = its_end};
    cell->pid = process_spawn(&options, err);
    return cell->pid > 0 ? cell : (cell_close(cell), NULL);
}

static int end_process(struct cell *cell) {
    int status = 0;
    if (cell->pid > 0) {
        kill(cell->pid, SIGKILL);
        process_wait(cell->pid, DEATH_NS, &status);
    }
    cell->pid = 0;
    return status;
}

void cell_close(struct cell *cell) {
    if (!cell)
        return;
    end_process(cell);
    close(cell->fd);
    free(cell);
}

void cell_abort(struct cell *cell) {
    shutdown(cell->fd, SHUT_RDWR);
}

pid_t cell_process(const struct cell *cell) {
    return cell->pid;
}

/* A process that has closed its socket is ending, and no signal changes its status any more. */
static bool explain(struct cell *cell, struct error *err) {
    bool hung = errno == ETIMEDOUT;
    AUTO_FREE char *ending = process_describe_status(end_process(cell));
    if (hung)
        return error_set(err, "it did not return within %g s, and was stopped",
                         clock_seconds(cell->rules.timeout_ns));
    return error_set(err, "its process %s", ending);
}

static bool send_call(struct cell *cell, const struct call *call, int64_t deadline_ns) {
    if (call->head.kind == CALL_DESCRIBE)
        return net_send_parts(cell->fd, &(struct iovec){&cell->load, sizeof cell->load}, 1,
                              deadline_ns);
    CLEANUP(buffer_release) struct buffer settings = {0};
    for (const char *const *setting = call->settings; setting && *setting; setting++)
        buffer_append(&settings, *setting, strlen(*setting) + 1);
    struct wire_call wire = {call->head, settings.length, call->size,
                             .label = label_of(&call->page)};
    struct iovec parts[3 + MBWU_MAX_INPUTS] = {
        {&wire, sizeof wire}, {settings.data, settings.length}, {(void *)call->bytes, call->size}};
    bool pooled = cell->pool.memory;
    for (unsigned i = 0; i < MBWU_MAX_INPUTS; i++) {
        const struct mbwu_span *span = &call->page.spans[i];
        wire.places[i] = span->size ? (uintptr_t)span->data - (uintptr_t)cell->pool.memory : 0;
        pooled &= wire.places[i] < cell->pool.size;
        parts[3 + i] = (struct iovec){(void *)span->data, span->size};
    }
    if (!pooled)
        wire.places[0] = wire.places[1] = WIRE_INLINE;
    return net_send_parts(cell->fd, parts, pooled ? 3 : COUNT_OF(parts), deadline_ns);
}

bool cell_call(struct cell *cell, const struct call *call, struct mbwu_output *output,
               struct answer *answer, struct error *err) {
    bool generating = call->head.kind == CALL_GENERATE;
    int64_t patience_ns = call->head.kind == CALL_DESCRIBE ? START_NS : cell->rules.timeout_ns;
    int64_t deadline_ns = clock_now_ns() + patience_ns;
    uint64_t allowed = MOST_OUTPUT_BYTES + (generating ? 2 * call->head.size_bytes : 0);
    if (!cell->pid)
        return error_set(err, "its process has ended");
    if (!send_call(cell, call, deadline_ns))
        return explain(cell, err);
    for (struct wire_reply reply;; allowed -= reply.size) {
        if (!net_receive_all(cell->fd, &reply, sizeof reply, deadline_ns))
            return explain(cell, err);
        if (reply.size > allowed || reply.size > MOST_OUTPUT_BYTES ||
            (reply.more && (!generating || !reply.size)) || reply.answer.status > MBWU_AGAIN)
            return end_process(cell), error_set(err, "it wrote too much in one call");
        if (!net_receive_all(cell->fd, mbwu_reserve(output, reply.size), reply.size, deadline_ns))
            return explain(cell, err);
        output->size += reply.size;
        *answer = reply.answer;
        if (!reply.more)
            return true;
        deadline_ns = clock_now_ns() + patience_ns;
    }
}
