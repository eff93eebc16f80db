/* Fabrics: a target offers a drive over the network, and an initiator makes it a block device.
 *
 * Each export has a random name, from which the target's and its one initiator's names are made. So
 * a disk is always found by name, and nothing that another program set up is ever touched. Whatever
 * outlives a process is noted as an undo step first. */
#pragma once

#include "agent/jobs/child.h"
#include "agent/undo.h"
#include "common/net.h"

#define FABRIC_AUTHORITY "2026-12.invalid.mbwu" /* of the names: no real domain */
#define FABRIC_CHAP_USER "mbwu"
#define FABRIC_LUN 1 /* also the NVMe namespace */

/* One end of one export, inside its job. */
struct end {
    struct arena arena;
    const Api__Order *order;
    const char *owner; /* of its undo steps */
    const char *target_name, *initiator_name;
    struct net_address portal;
    struct child helper;
    int held_fd; /* closed once the device is mounted */
};

struct fabric_target {
    bool (*check)(bool capped, struct error *err);
    /* Offers the device that is open as `fd`, and sets the port of end->portal. */
    bool (*offer)(struct end *end, int fd, unsigned sector_bytes, struct error *err);
};

struct fabric_initiator {
    const char *name; /* in the report */
    bool in_kernel;
    bool (*check)(struct error *err);
    /* Gives the block device's path. */
    const char *(*connect)(struct end *end, struct error *err);
};

struct fabric {
    const char *name;
    const char *prefix; /* of qualified names */
    const struct fabric_target *target;
    const struct fabric_initiator *initiators[2]; /* the better first */
};

extern const struct fabric_target tgtd_target, nvmet_target;
extern const struct fabric_initiator open_iscsi_initiator, libiscsi_initiator, nvme_tcp_initiator;

const struct fabric *fabric_find(const char *name, struct error *err);
/* The best that works here; with `user_space`, one outside the kernel if the fabric has such. */
const struct fabric_initiator *fabric_choose_initiator(const struct fabric *fabric, bool user_space,
                                                       struct error *err);
bool fabric_check_role(const Api__FabricRole *role, bool user_space, struct error *err);

/* Checks the order's names, which go into files and requests. Release the end even if this fails.
 */
const struct fabric *end_open(struct end *end, const Api__Order *order, const char *portal,
                              struct error *err);
bool end_note_undo(struct end *end, struct undo_step step, struct error *err);
/* Runs its undo steps, then ends its helper. */
bool end_close(struct end *end, struct error *err);
/* Gives the portal a port that is free now. */
bool end_choose_port(struct end *end, struct error *err);
/* Waits a bounded time for `pattern`, a glob of a disk's folder in sysfs, to match one for which
 * `wanted` is true, and for its node. Gives the node's path. */
const char *end_await_disk(struct end *end, const char *pattern,
                           bool (*wanted)(const struct end *end, const char *folder),
                           struct error *err);

/* True if `path` exists, if need be after loading that kernel module. */
bool fabric_have_module(const char *module, const char *path);

/* For the undo steps. Each takes the target's name. */
bool open_iscsi_disconnect(const char *target_name, struct error *err);
bool nvme_tcp_disconnect(const char *target_name, struct error *err);
bool nvmet_withdraw(const char *target_name, const char *initiator_name, int port_id,
                    struct error *err);

/* The whole life of `mbwu-agent --bridge`; returns its exit status. */
int bridge_main(void);
