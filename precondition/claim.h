/* Which drives the campaigns and pts commands of this machine hold. A claim is a lock on the
 * device's span of bytes in a file named after its disk, so a disk and its partitions exclude each
 * other, and a process that dies holds nothing. */
#pragma once

#include "precondition/device.h"

/* A descriptor that holds the claim until it is closed, or -1. */
int claim_take(const struct device_identity *device, struct error *err);
bool claim_is_taken(const struct device_identity *device);
