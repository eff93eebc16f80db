/* The kernel's NVMe/TCP initiator. */
#include <glob.h>
#include <netdb.h>
#include <stdlib.h>
#include <uuid/uuid.h>

#include "agent/fabrics/fabric.h"
#include "common/file.h"

static bool check(struct error *err) {
    return fabric_have_module("nvme_tcp", "/sys/module/nvme_tcp") ||
           error_input(err, "an NVMe/TCP initiator needs the kernel module nvme_tcp");
}

/* With multipath the disk's device is the subsystem, and otherwise the controller; both have the
 * name. The hidden disk of each path has no node. */
static bool is_ours(const struct end *end, const char *folder) {
    AUTO_FREE char *name = file_read_value("%s/device/subsysnqn", folder);
    uint64_t id;
    return string_equal(name, end->target_name) && file_read_number(&id, "%s/nsid", folder) &&
           id == FABRIC_LUN;
}

/* A lost target fails its I/O in about 15 s, where the default would hold it for ten minutes. */
static const char *connect_namespace(struct end *end, struct error *err) {
    char address[NI_MAXHOST] = "", host_id[UUID_STR_LEN];
    uuid_t random;
    uuid_generate_random(random);
    uuid_unparse_lower(random, host_id);
    getnameinfo((struct sockaddr *)&end->portal.storage, end->portal.length, address,
                sizeof address, NULL, 0, NI_NUMERICHOST);
    const char *request = arena_printf(
        &end->arena,
        "transport=tcp,traddr=%s,trsvcid=%u,nqn=%s,hostnqn=%s,hostid=%s,keep_alive_tmo=10,"
        "reconnect_delay=1,ctrl_loss_tmo=5",
        address, net_port(&end->portal), end->target_name, end->initiator_name, host_id);
    struct undo_step step = {UNDO_NVME_CONNECTION, .path = end->target_name};
    if (!end_note_undo(end, step, err) || !file_write_value("/dev/nvme-fabrics", request, err))
        return NULL;
    return end_await_disk(end, "/sys/block/nvme*", is_ours, err);
}

bool nvme_tcp_disconnect(const char *target_name, struct error *err) {
    glob_t found = {0};
    bool ok = true;
    glob("/sys/class/nvme/nvme*", 0, NULL, &found);
    for (size_t i = 0; ok && i < found.gl_pathc; i++) {
        AUTO_FREE char *name = file_read_value("%s/subsysnqn", found.gl_pathv[i]);
        AUTO_FREE char *path = xasprintf("%s/delete_controller", found.gl_pathv[i]);
        ok = !string_equal(name, target_name) || file_write_value(path, "1", err);
    }
    globfree(&found);
    return ok;
}

const struct fabric_initiator nvme_tcp_initiator = {"kernel", true, check, connect_namespace};
