/* The ext4 file system that a store lives on. */
#pragma once

#include <stdint.h>

#include "common/error.h"
#include "precondition/guard.h"

/* Makes it in the first `size_bytes`, marked as ours, and mounts it on the existing folder. There
 * is no discard, which would undo a fill, and no lazy initialisation, which would write during a
 * measurement; the device's counters confirm the first. The guard is spent: only close it. */
bool filesystem_make_and_mount(struct guard *guard, uint64_t size_bytes, const char *mount_point,
                               struct error *err);
/* The UUID of the one on this device. Any other contents are an error. */
#define FILESYSTEM_UUID_SIZE 37
bool filesystem_identify(const char *device, char uuid[FILESYSTEM_UUID_SIZE], struct error *err);
bool filesystem_mount(const char *device, const char *mount_point, struct error *err);
/* Nothing mounted there is success. */
bool filesystem_unmount(const char *mount_point, struct error *err);
