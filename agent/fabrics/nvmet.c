/* The kernel's NVMe/TCP target, through configfs. */
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/fabrics/fabric.h"
#include "common/file.h"

#define ROOT "/sys/kernel/config/nvmet"

static bool check(bool capped, struct error *err) {
    if (capped)
        return error_input(err, "the kernel's NVMe/TCP target is outside every cgroup, so its "
                                "media cannot be capped; remove the caps, or use iscsi");
    return (fabric_have_module("nvmet_tcp", "/sys/module/nvmet_tcp") && access(ROOT, W_OK) == 0) ||
           error_input(err, "an NVMe/TCP target needs the kernel module nvmet_tcp, and configfs "
                            "mounted on /sys/kernel/config");
}

static bool make(const char *folder, struct error *err) {
    return mkdir(folder, 0755) == 0 || error_system(err, "cannot make %s", folder);
}

static bool set(const char *folder, const char *name, const char *value, struct error *err) {
    AUTO_FREE char *path = xasprintf("%s/%s", folder, name);
    return file_write_value(path, value, err);
}

static bool join(const char *member, const char *folder, const char *list, struct error *err) {
    AUTO_FREE char *path = xasprintf("%s/%s%s", folder, list, strrchr(member, '/'));
    return symlink(member, path) == 0 || error_system(err, "cannot make %s", path);
}

/* The port's id is its TCP port, unless somebody's own port has that id. */
static int free_port_id(unsigned wanted) {
    for (;; wanted = wanted % 65535 + 1) {
        AUTO_FREE char *path = xasprintf(ROOT "/ports/%u", wanted);
        if (access(path, F_OK) != 0)
            return (int)wanted;
    }
}

static bool offer(struct end *end, int fd, unsigned sector_bytes, struct error *err) {
    (void)sector_bytes;
    struct arena *arena = &end->arena;
    char address[NI_MAXHOST] = "", service[NI_MAXSERV] = "";
    if (!end_choose_port(end, err))
        return false;
    getnameinfo((struct sockaddr *)&end->portal.storage, end->portal.length, address,
                sizeof address, service, sizeof service, NI_NUMERICHOST | NI_NUMERICSERV);
    int id = free_port_id(net_port(&end->portal));
    const char *subsystem = arena_printf(arena, ROOT "/subsystems/%s", end->target_name);
    const char *namespace = arena_printf(arena, "%s/namespaces/%d", subsystem, FABRIC_LUN);
    const char *host = arena_printf(arena, ROOT "/hosts/%s", end->initiator_name);
    const char *port = arena_printf(arena, ROOT "/ports/%d", id);
    struct undo_step step = {UNDO_NVME_EXPORT, end->target_name, end->initiator_name, id};
    return end_note_undo(end, step, err) && make(subsystem, err) && make(host, err) &&
           join(host, subsystem, "allowed_hosts", err) && make(namespace, err) &&
           set(namespace, "device_path", arena_printf(arena, "/proc/self/fd/%d", fd), err) &&
           set(namespace, "enable", "1", err) && make(port, err) &&
           set(port, "addr_trtype", "tcp", err) &&
           set(port, "addr_adrfam", strchr(address, ':') ? "ipv6" : "ipv4", err) &&
           set(port, "addr_traddr", address, err) && set(port, "addr_trsvcid", service, err) &&
           join(subsystem, port, "subsystems", err);
}

bool nvmet_withdraw(const char *target_name, const char *initiator_name, int port_id,
                    struct error *err) {
    CLEANUP(arena_release) struct arena arena = {0};
    const char *subsystem = arena_printf(&arena, ROOT "/subsystems/%s", target_name);
    /* Configfs is empty after a restart, and by then the id may be somebody else's. */
    if (access(subsystem, F_OK) != 0)
        return true;
    const char *const paths[] = {
        arena_printf(&arena, ROOT "/ports/%d/subsystems/%s", port_id, target_name),
        arena_printf(&arena, ROOT "/ports/%d", port_id),
        arena_printf(&arena, "%s/namespaces/%d", subsystem, FABRIC_LUN),
        arena_printf(&arena, "%s/allowed_hosts/%s", subsystem, initiator_name),
        arena_printf(&arena, ROOT "/hosts/%s", initiator_name),
        subsystem,
    };
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        if (remove(paths[i]) != 0 && errno != ENOENT)
            return error_system(err, "cannot remove %s", paths[i]);
    return true;
}

const struct fabric_target nvmet_target = {check, offer};
