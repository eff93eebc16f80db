/* An iSCSI target: a tgtd of the job's own, with its control socket in the medium's folder. All of
 * its state ends with the process. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/un.h>
#include <unistd.h>

#include "agent/fabrics/fabric.h"
#include "common/clock.h"
#include "common/file.h"
#include "common/interrupt.h"

#define PATIENCE_S 20
#define IO_THREADS "64" /* its limit on requests at the drive */

/* The request of tgtd's control socket, as of every release since 2012. Only the CHAP account goes
 * this way, because tgtadm would show the secret on its command line. */
struct control_request {
    uint32_t mode, operation;
    char driver[64];
    uint32_t length; /* with the text that follows */
    int32_t target;
    uint64_t session, lun;
    uint32_t unused[6];
};

enum { OPERATION_NEW = 0, MODE_ACCOUNT = 7 };

static bool check(bool capped, struct error *err) {
    (void)capped;
    AUTO_FREE char *tgtd = process_find("tgtd");
    return tgtd || error_input(err, "an iSCSI target needs tgtd; install the package tgt");
}

static int connect_when_up(struct end *end, const char *socket_stem, struct error *err) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s.0", socket_stem);
    int64_t deadline_ns = clock_now_ns() + PATIENCE_S * NS_PER_S;
    while (interrupt_check(err) && child_check(&end->helper, err)) {
        int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
            return fd;
        cleanup_close(&fd);
        if (clock_now_ns() > deadline_ns)
            return error_system(err, "tgtd did not start"), -1;
        clock_sleep(10 * NS_PER_MS);
    }
    return -1;
}

static bool add_account(struct end *end, const char *socket_stem, struct error *err) {
    AUTO_CLOSE int fd = connect_when_up(end, socket_stem, err);
    if (fd < 0)
        return false;
    struct timeval timeout = {.tv_sec = PATIENCE_S};
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    const char *text =
        arena_printf(&end->arena, "user=" FABRIC_CHAP_USER ",password=%s", end->order->job->secret);
    struct control_request request = {MODE_ACCOUNT, OPERATION_NEW, "iscsi",
                                      (uint32_t)(sizeof request + strlen(text) + 1), .target = -1};
    uint32_t reply[2]; /* an error number, and a length */
    if (!file_write_all(fd, &request, sizeof request) ||
        !file_write_all(fd, text, strlen(text) + 1) ||
        recv(fd, reply, sizeof reply, MSG_WAITALL) != sizeof reply)
        return error_set(err, "tgtd does not answer");
    return reply[0] == 0 || error_set(err, "tgtd refused the CHAP account (error %u)", reply[0]);
}

/* The initiator is let in last, once CHAP is required. */
static bool configure(struct end *end, const char *const *environment, unsigned sector_bytes,
                      struct error *err) {
    const char *sectors = arena_printf(&end->arena, "--blocksize=%u", sector_bytes);
    const char *const steps[][6] = {
        {"-onew", "-mtarget", "-T", end->target_name},
        {"-onew", "-mlogicalunit", "-l1", "-b/proc/self/fd/3", "--bsoflags=direct", sectors},
        {"-oupdate", "-mtarget", "-nMaxRecvDataSegmentLength", "-v262144"},
        {"-oupdate", "-mtarget", "-nMaxXmitDataSegmentLength", "-v262144"},
        {"-obind", "-maccount", "-u", FABRIC_CHAP_USER},
        {"-obind", "-mtarget", "--initiator-name", end->initiator_name},
    };
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        const char *argv[COUNT_OF(steps[i]) + 4] = {"tgtadm", "-Liscsi", "-t1"};
        memcpy(argv + 3, steps[i], sizeof steps[i]);
        struct process_options tgtadm = {.argv = argv, .environment = environment};
        if (!process_run(&tgtadm, PATIENCE_S * NS_PER_S, NULL, err))
            return false;
    }
    return true;
}

static bool offer(struct end *end, int fd, unsigned sector_bytes, struct error *err) {
    struct arena *arena = &end->arena;
    char portal[NET_TEXT_SIZE];
    /* Through a descriptor, since a socket's path must be short. */
    AUTO_CLOSE int home = open(end->order->home, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (home < 0)
        return error_system(err, "cannot open %s", end->order->home);
    if (!end_choose_port(end, err))
        return false;
    net_format(&end->portal, portal);
    const char *stem = arena_printf(arena, "/proc/%d/fd/%d/tgtd", getpid(), home);
    const char *environment[] = {arena_printf(arena, "TGT_IPC_SOCKET=%s", stem), NULL};
    struct process_options tgtd = {
        .argv = (const char *[]){"tgtd", "--foreground", "--nr_iothreads", IO_THREADS, "--iscsi",
                                 arena_printf(arena, "portal=%s", portal), NULL},
        .environment = environment,
        .extra_fd = fd};
    return child_start(&end->helper, "tgtd", tgtd, end->order->job, err) &&
           add_account(end, stem, err) && configure(end, environment, sector_bytes, err);
}

const struct fabric_target tgtd_target = {check, offer};
