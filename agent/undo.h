/* The steps that put the machine back as it was.
 *
 * Each is written under STATE_DIR/undo before the change that it undoes is made, and is removed
 * once it has succeeded. So one mechanism serves a release, the end of a lease, and the start after
 * a crash. Every step counts "already gone" as success. */
#pragma once

#include "common/error.h"

enum undo_kind {
    UNDO_MOUNT,
    UNDO_TREE,
    UNDO_CGROUP,
    UNDO_CGROUP_LEAF,        /* moves its processes back up, then removes it */
    UNDO_CGROUP_CONTROLLERS, /* `detail` is written to cgroup.subtree_control */
    UNDO_WRITE_CACHE,        /* `detail` is the drive's fingerprint, `number` the old setting */
    UNDO_FUSE,
    UNDO_ISCSI, /* in these three, `path` is the target's name */
    UNDO_NVME_CONNECTION,
    UNDO_NVME_EXPORT, /* `detail` is the initiator's name, `number` the port's id */
    UNDO_KINDS
};

struct undo_step {
    enum undo_kind kind;
    const char *path;
    const char *detail;
    int number;
};

bool undo_add(const char *state_dir, const char *owner, struct undo_step step, struct error *err);

/* Runs the owner's steps, or with NULL everyone's, the last first. A step that fails does not stop
 * the rest; it stays for the next time, and the error lists it. */
bool undo_run(const char *state_dir, const char *owner, struct error *err);
