/* Who is using a block device. For the guard. */
#pragma once

#include "precondition/device.h"

/* The device and then its partitions. The caller frees the array. */
struct device_identity *users_list_parts(const struct device_identity *device, size_t *count);

/* Refuses a device that, whole or in part, is mounted, is swap, or lies under another device. */
bool users_check_device(const struct device_identity *device, struct error *err);
/* Refuses one whose storage is in use under another name: another namespace of an NVMe drive,
 * which some controllers erase along with it, a second path to a SCSI drive, or a second loop
 * device over one file. */
bool users_check_siblings(const struct device_identity *device, struct error *err);
