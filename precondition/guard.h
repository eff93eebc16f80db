/* The one gate that every destructive step passes. A refusal names its cause and changes no byte.
 */
#pragma once

#include "common/error.h"
#include "precondition/device.h"

struct guard_request {
    const char *path;
    bool erase_allowed;      /* by the agent's configuration, or by --erase */
    const char *serial;      /* the serial or WWN that the rig's owner stated, or NULL */
    const char *fingerprint; /* of the drive that the user agreed to erase; guard_open needs it */
    bool foreign_confirmed;  /* the user also agreed to lose data that is not ours */
    bool keeps_contents;     /* it is opened for what it holds, so a refusal speaks of no erase */
};

struct guard_findings {
    struct device_identity identity;
    char foreign[256]; /* what it holds that we did not make, as "an xfs file system"; or empty */
};

/* Makes every check but the confirmations, so that the user can be asked. */
bool guard_inspect(const struct guard_request *request, struct guard_findings *findings,
                   struct error *err);

/* Keeps every other campaign and pts command on this machine off the drive until the returned
 * descriptor is closed; -1 if one has it. Take it before guard_open. */
int guard_claim(const struct device_identity *identity, struct error *err);

/* Leave to write: the device, held open exclusively, with every check made on that descriptor. */
struct guard;

struct guard *guard_open(const struct guard_request *request, struct error *err);
void guard_close(struct guard *guard);

/* For reading and writing, with O_DIRECT. It stays the guard's. */
int guard_descriptor(const struct guard *guard);
const struct device_identity *guard_identity(const struct guard *guard);
/* Checks again that the descriptor is the confirmed drive. Call it just before each erase. */
bool guard_verify(const struct guard *guard, struct error *err);
/* Gives up exclusive use, for a program or a mount that must claim the device itself. Returns a
 * descriptor of the same device, which stays the guard's, or -1. */
int guard_hand_over(struct guard *guard, struct error *err);
