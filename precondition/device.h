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
    dev_t disk;                  /* the whole disk: `number`, unless this is a partition */
    uint64_t start_bytes;        /* of a partition, in its disk */
    unsigned namespace_id;       /* of an NVMe namespace, else 0 */
};

/* Follows links. A missing path, or one that is no block device, is an error. */
bool device_identify(const char *path, struct device_identity *identity, struct error *err);
/* The same from sysfs alone, which needs no privilege. A partition has its disk's model and
 * serial. */
bool device_describe(dev_t number, struct device_identity *identity, struct error *err);

/* One line that differs whenever the drive does: from its serial or WWN, or for a device with
 * neither, its number, size and backing file. The caller frees it. */
char *device_fingerprint(const struct device_identity *identity);

static inline bool device_is_partition(const struct device_identity *identity) {
    return identity->number != identity->disk;
}

/* Firmware may put any bytes in its names: this trims `from` and keeps only printable ASCII. */
void device_copy_name(char *to, size_t size, char *from);
/* The number in the `dev` file of a sysfs folder, or 0. */
dev_t device_number_in(const char *folder);
/* A file of the device's sysfs folder, as file_read_value gives it. */
char *device_read_attribute(dev_t number, const char *attribute);

/* The kernel's counts since the device appeared. */
struct device_counters {
    uint64_t written_bytes;
    uint64_t discards;
};

bool device_read_counters(dev_t number, struct device_counters *counters, struct error *err);
