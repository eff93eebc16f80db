/* What a block device is. Nothing here writes. */
#pragma once

#include <limits.h>
#include <stdint.h>
#include <sys/types.h>

#include "common/error.h"

/* A text that the device does not give is empty. */
struct device_identity {
    char name[64]; /* the kernel's: "nvme0n1" */
    dev_t number;
    uint64_t size_bytes;
    unsigned sector_bytes; /* logical */
    char model[128];
    char serial[128];
    char wwn[128];
    char backing_file[PATH_MAX]; /* of a loop device */
};

/* Follows links. A missing path, or one that is no block device, is an error. */
bool device_identify(const char *path, struct device_identity *identity, struct error *err);
/* The same from sysfs alone, which needs no privilege. A partition has its disk's model and
 * serial. */
bool device_describe(dev_t number, struct device_identity *identity, struct error *err);

/* One line that differs whenever the drive does: from its serial or WWN, or for a device with
 * neither, its number, size and backing file. The caller frees it. */
char *device_fingerprint(const struct device_identity *identity);
