/* The kernel's iSCSI initiator, through open-iscsi. */
#include <glob.h>
#include <stdlib.h>

#include "agent/fabrics/fabric.h"
#include "common/clock.h"
#include "common/file.h"

#define TIMEOUT_NS (60 * NS_PER_S)
#define RECORD_LIMIT_BYTES (64 << 10)
#define SESSIONS "/sys/class/iscsi_session/session*"

static bool check(struct error *err) {
    AUTO_FREE char *iscsiadm = process_find("iscsiadm");
    return (iscsiadm && fabric_have_module("iscsi_tcp", "/sys/class/iscsi_transport/tcp")) ||
           error_input(err, "the kernel's initiator needs open-iscsi and the module iscsi_tcp");
}

static bool on_node(const char *target_name, const char *action, const char *more,
                    struct error *err) {
    struct process_options iscsiadm = {
        .argv = (const char *[]){"iscsiadm", "-mnode", "-T", target_name, action, more, NULL}};
    return process_run(&iscsiadm, TIMEOUT_NS, NULL, err);
}

/* Where it is depends on the distribution and on the version. The caller frees the path. */
static char *find_record(const char *target_name) {
    AUTO_FREE char *pattern = xasprintf("/{etc,var/lib}/iscsi/nodes/%s/*{/default,}", target_name);
    glob_t found = {0};
    glob(pattern, GLOB_BRACE, NULL, &found);
    char *path = found.gl_pathc ? xstrdup(found.gl_pathv[0]) : NULL;
    globfree(&found);
    return path;
}

/* In the record itself, since iscsiadm would show the secret on its command line. Later lines win.
 * A lost target fails its I/O in about 15 s, where the default would hold it for minutes. */
static bool complete_record(const struct end *end, struct error *err) {
    AUTO_FREE char *path = find_record(end->target_name);
    CLEANUP(buffer_release) struct buffer record = {0};
    if (!path)
        return error_set(err, "cannot find open-iscsi's record of %s", end->target_name);
    if (!file_read(path, RECORD_LIMIT_BYTES, &record, err))
        return false;
    buffer_printf(&record,
                  "iface.initiatorname = %s\n"
                  "node.startup = manual\n"
                  "node.session.auth.authmethod = CHAP\n"
                  "node.session.auth.username = " FABRIC_CHAP_USER "\n"
                  "node.session.auth.password = %s\n"
                  "node.session.queue_depth = 128\n"
                  "node.session.cmds_max = 256\n"
                  "node.session.initial_login_retry_max = 1\n"
                  "node.session.timeo.replacement_timeout = 5\n"
                  "node.conn[0].timeo.noop_out_interval = 5\n"
                  "node.conn[0].timeo.noop_out_timeout = 5\n",
                  end->initiator_name, end->order->job->secret);
    return file_replace(path, record.data, record.length, 0600, err);
}

static bool is_session_of(const char *target_name, const char *session) {
    AUTO_FREE char *name = file_read_value("%s/targetname", session);
    return string_equal(name, target_name);
}

static bool is_ours(const struct end *end, const char *folder) {
    AUTO_FREE char *session = xstrndup(folder, (size_t)(strstr(folder, "/device/") - folder));
    AUTO_FREE char *state = file_read_value("%s/../../state", folder);
    return is_session_of(end->target_name, session) && string_equal(state, "running");
}

static const char *connect_lun(struct end *end, struct error *err) {
    char portal[NET_TEXT_SIZE];
    net_format(&end->portal, portal);
    bool ok = end_note_undo(end, (struct undo_step){UNDO_ISCSI, .path = end->target_name}, err) &&
              on_node(end->target_name, arena_printf(&end->arena, "-p%s", portal), "-onew", err) &&
              complete_record(end, err) && on_node(end->target_name, "--login", NULL, err);
    const char *pattern =
        arena_printf(&end->arena, SESSIONS "/device/target*/*:%d/block/*", FABRIC_LUN);
    return ok ? end_await_disk(end, pattern, is_ours, err) : NULL;
}

static bool has_session(const char *target_name) {
    glob_t found = {0};
    bool has = false;
    glob(SESSIONS, 0, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++)
        has |= is_session_of(target_name, found.gl_pathv[i]);
    globfree(&found);
    return has;
}

/* A logout from a target that has gone may fail and yet end the session, so sysfs decides. */
bool open_iscsi_disconnect(const char *target_name, struct error *err) {
    if (has_session(target_name) && !on_node(target_name, "--logout", NULL, err) &&
        has_session(target_name))
        return error_context(err, "the iSCSI session to %s", target_name);
    AUTO_FREE char *record = find_record(target_name);
    return !record || on_node(target_name, "-odelete", NULL, err);
}

const struct fabric_initiator open_iscsi_initiator = {"open-iscsi", true, check, connect_lun};
