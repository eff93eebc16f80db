#include "agent/fabrics/fabric.h"

#include <glob.h>
#include <signal.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/interrupt.h"

#define DISK_PATIENCE_NS (20 * NS_PER_S)
#define MODPROBE_TIMEOUT_NS (20 * NS_PER_S)

static const struct fabric fabrics[] = {
    {"iscsi", "iqn", &tgtd_target, {&open_iscsi_initiator, &libiscsi_initiator}},
    {"nvme-tcp", "nqn", &nvmet_target, {&nvme_tcp_initiator}},
};

const struct fabric *fabric_find(const char *name, struct error *err) {
    for (size_t i = 0; i < COUNT_OF(fabrics); i++)
        if (string_equal(name, fabrics[i].name))
            return &fabrics[i];
    error_input(err, "this agent knows no fabric '%s'; upgrade it", name);
    return NULL;
}

const struct fabric_initiator *fabric_choose_initiator(const struct fabric *fabric, bool user_space,
                                                       struct error *err) {
    for (size_t i = 0; i < COUNT_OF(fabric->initiators) && fabric->initiators[i]; i++) {
        const struct fabric_initiator *initiator = fabric->initiators[i];
        bool passed_over = user_space && initiator->in_kernel && fabric->initiators[1];
        if (!passed_over && initiator->check(err))
            return initiator;
    }
    return NULL;
}

bool fabric_check_role(const Api__FabricRole *role, bool user_space, struct error *err) {
    const struct fabric *fabric = fabric_find(role->fabric, err);
    if (!fabric)
        return false;
    if (geteuid() != 0)
        return error_input(err, "a fabric needs the agent to run as root");
    return role->target ? fabric->target->check(role->capped, err)
                        : fabric_choose_initiator(fabric, user_space, err) != NULL;
}

bool fabric_have_module(const char *module, const char *path) {
    struct process_options modprobe = {.argv = (const char *[]){"modprobe", module, NULL}};
    struct error absent;
    if (access(path, F_OK) != 0)
        process_run(&modprobe, MODPROBE_TIMEOUT_NS, NULL, &absent);
    return access(path, F_OK) == 0;
}

static bool is_hexadecimal(const char *text) {
    size_t length = strlen(text);
    return length >= 12 && length <= 64 && strspn(text, "0123456789abcdef") == length;
}

const struct fabric *end_open(struct end *end, const Api__Order *order, const char *portal,
                              struct error *err) {
    const Api__Export *export = order->job->export;
    *end = (struct end){.order = order, .held_fd = -1};
    end->owner = arena_printf(&end->arena, "%s-fabric", order->owner);
    if (!export || !is_hexadecimal(export->name) || !is_hexadecimal(order->job->secret) ||
        !*order->home)
        return error_input(err, "an export needs a device, and a name and a secret of 12 to 64 "
                                "hexadecimal digits"),
               NULL;
    const struct fabric *fabric = fabric_find(export->fabric, err);
    if (!fabric || !net_resolve(portal ? portal : export->portal, &end->portal, err))
        return NULL;
    end->target_name =
        arena_printf(&end->arena, "%s." FABRIC_AUTHORITY ":%s", fabric->prefix, export->name);
    end->initiator_name = arena_printf(&end->arena, "%s.initiator", end->target_name);
    return fabric;
}

bool end_note_undo(struct end *end, struct undo_step step, struct error *err) {
    return undo_add(end->order->state_dir, end->owner, step, err);
}

bool end_close(struct end *end, struct error *err) {
    struct error killed;
    cleanup_close(&end->held_fd);
    /* An unmount would wait for ever on a frozen initiator. */
    if (end->helper.pid)
        kill(end->helper.pid, SIGCONT);
    bool ok = undo_run(end->order->state_dir, end->owner, err);
    /* tgtd ignores a request to end, and neither it nor the bridge holds any data. */
    child_stop(&end->helper, 0, &killed);
    arena_release(&end->arena);
    return ok;
}

bool end_choose_port(struct end *end, struct error *err) {
    AUTO_CLOSE int probe = net_listen(&end->portal, err);
    return probe >= 0;
}

static const char *find_disk(struct end *end, const char *pattern,
                             bool (*wanted)(const struct end *end, const char *folder)) {
    glob_t found = {0};
    const char *path = NULL;
    glob(pattern, 0, NULL, &found);
    for (size_t i = 0; !path && i < found.gl_pathc; i++) {
        AUTO_FREE char *node = xasprintf("/dev%s", strrchr(found.gl_pathv[i], '/'));
        if (wanted(end, found.gl_pathv[i]) && access(node, F_OK) == 0)
            path = arena_printf(&end->arena, "%s", node);
    }
    globfree(&found);
    return path;
}

const char *end_await_disk(struct end *end, const char *pattern,
                           bool (*wanted)(const struct end *end, const char *folder),
                           struct error *err) {
    int64_t timeout_ns = end->order->job->timeout_ns;
    int64_t patience_ns = timeout_ns > 0 ? timeout_ns : DISK_PATIENCE_NS;
    for (int64_t start_ns = clock_now_ns(); clock_now_ns() - start_ns < patience_ns;) {
        const char *path = find_disk(end, pattern, wanted);
        if (path || !interrupt_check(err))
            return path;
        clock_sleep(20 * NS_PER_MS);
    }
    error_set(err, "the login succeeded, but no disk of %s appeared within %.3g s",
              end->target_name, clock_seconds(patience_ns));
    return NULL;
}
