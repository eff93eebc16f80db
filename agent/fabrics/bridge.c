/* One iSCSI LUN as a one-file FUSE file system.
 *
 * One thread polls both sides. Each request of the kernel becomes a SCSI command at once, and is
 * answered when that completes, so as many are in flight as the loop device sends. Nothing is
 * cached. When the target fails or falls silent the process exits: the kernel then fails every
 * request, and so nothing is left waiting on it. */
#define FUSE_USE_VERSION 35
#include "agent/fabrics/bridge.h"

#include <errno.h>
#include <fcntl.h>
#include <fuse3/fuse_lowlevel.h>
#include <iscsi/iscsi.h>
#include <iscsi/scsi-lowlevel.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "agent/fabrics/fabric.h"
#include "agent/jobs/channel.h"
#include "common/clock.h"

#define MOST_IN_FLIGHT 256
#define MOST_WRITE_BYTES (1U << 20)
#define FOREVER_S 1e9
#define TICK_MS 200

struct bridge {
    struct iscsi_context *iscsi;
    uint64_t size_bytes;
    uint32_t sector_bytes;
    unsigned in_flight;
    int64_t moved_ns; /* when a command last completed, or the first of those in flight began */
};

struct command {
    struct bridge *bridge;
    fuse_req_t request;
    enum { READ, WRITE, SYNC } kind;
    struct scsi_iovec vector;
    unsigned char data[];
};

static void complete(struct iscsi_context *iscsi, int status, void *task, void *context) {
    (void)iscsi;
    struct command *command = context;
    const struct scsi_task *done = task;
    if (status != SCSI_STATUS_GOOD || done->residual_status != SCSI_RESIDUAL_NO_RESIDUAL)
        fuse_reply_err(command->request, EIO);
    else if (command->kind == READ)
        fuse_reply_buf(command->request, (char *)command->data, command->vector.iov_len);
    else if (command->kind == WRITE)
        fuse_reply_write(command->request, command->vector.iov_len);
    else
        fuse_reply_err(command->request, 0);
    command->bridge->in_flight--;
    command->bridge->moved_ns = clock_now_ns();
    scsi_free_scsi_task(task);
    free(command);
}

static struct scsi_task *issue(struct command *command, uint64_t sector) {
    const struct bridge *bridge = command->bridge;
    uint32_t length = (uint32_t)command->vector.iov_len;
    int sector_bytes = (int)bridge->sector_bytes;
    if (command->kind == READ)
        return iscsi_read16_iov_task(bridge->iscsi, FABRIC_LUN, sector, length, sector_bytes, 0, 0,
                                     0, 0, 0, complete, command, &command->vector, 1);
    if (command->kind == WRITE)
        return iscsi_write16_task(bridge->iscsi, FABRIC_LUN, sector, command->data, length,
                                  sector_bytes, 0, 0, 0, 0, 0, complete, command);
    return iscsi_synchronizecache10_task(bridge->iscsi, FABRIC_LUN, 0, 0, 0, 0, complete, command);
}

static void begin(fuse_req_t request, int kind, const char *data, size_t length, off_t offset) {
    struct bridge *bridge = fuse_req_userdata(request);
    if ((length | (uint64_t)offset) % bridge->sector_bytes ||
        (uint64_t)offset + length > bridge->size_bytes) {
        fuse_reply_err(request, EINVAL);
        return;
    }
    struct command *command = xrealloc(NULL, sizeof *command + length);
    *command = (struct command){bridge, request, kind, {command->data, length}};
    if (data)
        memcpy(command->data, data, length);
    if (!issue(command, (uint64_t)offset / bridge->sector_bytes)) {
        fuse_reply_err(request, EIO);
        free(command);
    } else if (bridge->in_flight++ == 0) {
        bridge->moved_ns = clock_now_ns();
    }
}

static void on_read(fuse_req_t request, fuse_ino_t inode, size_t length, off_t offset,
                    struct fuse_file_info *file) {
    (void)inode, (void)file;
    begin(request, READ, NULL, length, offset);
}

static void on_write(fuse_req_t request, fuse_ino_t inode, const char *data, size_t length,
                     off_t offset, struct fuse_file_info *file) {
    (void)inode, (void)file;
    begin(request, WRITE, data, length, offset);
}

static void on_fsync(fuse_req_t request, fuse_ino_t inode, int data_only,
                     struct fuse_file_info *file) {
    (void)inode, (void)data_only, (void)file;
    begin(request, SYNC, NULL, 0, 0);
}

static void on_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file) {
    (void)file;
    const struct bridge *bridge = fuse_req_userdata(request);
    struct stat status = {.st_ino = inode,
                          .st_mode = S_IFREG | 0600,
                          .st_nlink = 1,
                          .st_size = (off_t)bridge->size_bytes};
    fuse_reply_attr(request, &status, FOREVER_S);
}

static void on_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file) {
    (void)inode;
    file->direct_io = true;
    fuse_reply_open(request, file);
}

static void on_init(void *bridge, struct fuse_conn_info *connection) {
    (void)bridge;
    connection->max_background = connection->congestion_threshold = MOST_IN_FLIGHT;
    connection->max_write = MOST_WRITE_BYTES;
}

static bool log_in(struct bridge *bridge, const struct end *end, struct error *err) {
    const Api__Job *job = end->order->job;
    char portal[NET_TEXT_SIZE];
    net_format(&end->portal, portal);
    struct iscsi_context *iscsi = bridge->iscsi = iscsi_create_context(end->initiator_name);
    if (!iscsi)
        return error_set(err, "libiscsi cannot start");
    iscsi_set_targetname(iscsi, end->target_name);
    iscsi_set_session_type(iscsi, ISCSI_SESSION_NORMAL);
    iscsi_set_header_digest(iscsi, ISCSI_HEADER_DIGEST_NONE);
    iscsi_set_initiator_username_pwd(iscsi, FABRIC_CHAP_USER, job->secret);
    iscsi_set_noautoreconnect(iscsi, true);
    struct scsi_task *task = iscsi_full_connect_sync(iscsi, portal, FABRIC_LUN) == 0
                                 ? iscsi_readcapacity16_sync(iscsi, FABRIC_LUN)
                                 : NULL;
    const struct scsi_readcapacity16 *capacity =
        task && task->status == SCSI_STATUS_GOOD ? scsi_datain_unmarshall(task) : NULL;
    if (capacity) {
        bridge->sector_bytes = capacity->block_length;
        bridge->size_bytes = (capacity->returned_lba + 1) * capacity->block_length;
    }
    scsi_free_scsi_task(task);
    return bridge->size_bytes ||
           error_set(err, "cannot log in to %s: %s", portal, iscsi_get_error(iscsi));
}

static bool serve(struct bridge *bridge, struct fuse_session *session, int64_t timeout_ns,
                  struct error *err) {
    static struct fuse_buf incoming;
    fcntl(fuse_session_fd(session), F_SETFL, O_NONBLOCK);
    while (!fuse_session_exited(session)) {
        struct pollfd ends[] = {
            {fuse_session_fd(session), .events = POLLIN},
            {iscsi_get_fd(bridge->iscsi), .events = (short)iscsi_which_events(bridge->iscsi)}};
        poll(ends, COUNT_OF(ends), TICK_MS);
        while (ends[0].revents && fuse_session_receive_buf(session, &incoming) > 0)
            fuse_session_process_buf(session, &incoming);
        /* New commands leave at once, without another turn through poll. */
        int events = ends[1].revents | (iscsi_which_events(bridge->iscsi) & POLLOUT);
        if (events && iscsi_service(bridge->iscsi, events) < 0)
            return error_set(err, "the connection to the iSCSI target was lost");
        if (bridge->in_flight && clock_now_ns() - bridge->moved_ns > timeout_ns)
            return error_set(err, "the iSCSI target has not answered for %.3g s",
                             clock_seconds(timeout_ns));
    }
    return true;
}

static bool run(const Api__Order *order, struct error *err) {
    static const struct fuse_lowlevel_ops operations = {.init = on_init,
                                                        .getattr = on_getattr,
                                                        .open = on_open,
                                                        .read = on_read,
                                                        .write = on_write,
                                                        .fsync = on_fsync};
    static struct end end;
    static struct bridge bridge;
    static char *words[] = {"mbwu", "-osubtype=mbwu-iscsi", NULL};
    struct fuse_args arguments = FUSE_ARGS_INIT(2, words);
    int64_t timeout_ns = order->job->timeout_ns > 0 ? order->job->timeout_ns : 20 * NS_PER_S;
    alarm((unsigned)(timeout_ns / NS_PER_S) + 1); /* a login has no time-out of its own */
    if (!end_open(&end, order, NULL, err) || !log_in(&bridge, &end, err))
        return false;
    alarm(0);
    const char *path = arena_printf(&end.arena, "%s/" BRIDGE_FILE, order->home);
    struct fuse_session *session =
        fuse_session_new(&arguments, &operations, sizeof operations, &bridge);
    if (!session || fuse_session_mount(session, path) != 0)
        return error_set(err, "cannot mount %s", path);
    dprintf(STDOUT_FILENO, BRIDGE_GREETING "%u\n", bridge.sector_bytes);
    return serve(&bridge, session, timeout_ns, err);
}

int bridge_main(void) {
    static struct buffer inbox;
    static struct arena arena;
    struct error err;
    /* When memory is short, the kernel must not make us wait for writes that only we can finish. */
    prctl(PR_SET_IO_FLUSHER, 1, 0, 0, 0);
    channel_fill(CHANNEL_WORKER_FD, &inbox);
    const Api__Order *order = channel_take(&inbox, &api__order__descriptor, &arena);
    if (!order || !order->job)
        return EXIT_BAD_INPUT;
    bool ok = run(order, &err);
    if (!ok)
        dprintf(STDERR_FILENO, "%s\n", err.message);
    _exit(ok ? EXIT_DONE : EXIT_FAILED); /* with commands in flight, and nothing to save */
}
