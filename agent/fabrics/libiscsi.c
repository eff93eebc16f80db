/* An iSCSI initiator for kernels that have none: the bridge shows the LUN as a file, and a loop
 * device makes that a disk. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "agent/fabrics/bridge.h"
#include "agent/fabrics/fabric.h"
#include "agent/jobs/channel.h"
#include "agent/media/loop.h"
#include "common/file.h"

static bool check(struct error *err) {
    return (fabric_have_module("fuse", "/dev/fuse") &&
            fabric_have_module("loop", "/dev/loop-control")) ||
           error_input(err, "an iSCSI initiator needs either open-iscsi and the kernel module "
                            "iscsi_tcp, or the modules fuse and loop");
}

/* A process of its own: one that both served a file system and unmounted it could never be killed.
 */
static bool start_bridge(struct end *end, struct error *err) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return error_system(err, "cannot start the initiator");
    AUTO_CLOSE int ours = ends[0];
    AUTO_CLOSE int its = ends[1];
    AUTO_FREE char *program = process_path_beside_self("mbwu-agent");
    struct process_options options = {.argv = (const char *[]){program, "--bridge", NULL},
                                      .extra_fd = its};
    return (channel_send(ours, &end->order->base) ||
            error_system(err, "cannot start the initiator")) &&
           child_start(&end->helper, "the iSCSI initiator", options, end->order->job, err);
}

static const char *connect_lun(struct end *end, struct error *err) {
    const char *path = arena_printf(&end->arena, "%s/" BRIDGE_FILE, end->order->home);
    char sector_bytes[16];
    if (!file_replace(path, "", 0, 0600, err) ||
        !end_note_undo(end, (struct undo_step){UNDO_FUSE, .path = path}, err) ||
        !start_bridge(end, err) ||
        !child_await_line(&end->helper, BRIDGE_GREETING, sector_bytes, sizeof sector_bytes, err))
        return NULL;
    AUTO_CLOSE int fd = open(path, O_RDWR | O_CLOEXEC);
    struct loop loop;
    if (fd < 0)
        return error_system(err, "cannot open %s", path), NULL;
    if (!loop_attach(fd, (unsigned)strtoul(sector_bytes, NULL, 10), &loop, err))
        return NULL;
    end->held_fd = loop.fd;
    if (!loop.direct)
        return error_set(err, "this kernel allows a loop device no direct I/O on FUSE"), NULL;
    return arena_printf(&end->arena, "%s", loop.path);
}

const struct fabric_initiator libiscsi_initiator = {"libiscsi", false, check, connect_lun};
