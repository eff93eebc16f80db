#include "precondition/device.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "common/file.h"
#include "common/memory.h"
#include "common/text.h"

/* sysfs counts in these, whatever the drive's own sectors are. */
#define KERNEL_SECTOR_BYTES 512
#define VPD_HEADER_BYTES 4

char *device_read_attribute(dev_t number, const char *attribute) {
    return file_read_value("/sys/dev/block/%u:%u/%s", major(number), minor(number), attribute);
}

dev_t device_number_in(const char *folder) {
    AUTO_FREE char *text = file_read_value("%s/dev", folder);
    const char *colon = text ? strchr(text, ':') : NULL;
    return colon ? makedev(strtoul(text, NULL, 10), strtoul(colon + 1, NULL, 10)) : 0;
}

static uint64_t read_number(dev_t number, const char *attribute) {
    AUTO_FREE char *text = device_read_attribute(number, attribute);
    return text ? strtoull(text, NULL, 10) : 0;
}

void device_copy_name(char *to, size_t size, char *from) {
    string_copy(to, size, text_trim(from));
    for (; *to; to++)
        if (!isascii(*to) || !isprint(*to))
            *to = '?';
}

static bool read_text(dev_t disk, const char *attribute, char *to, size_t size) {
    AUTO_FREE char *text = device_read_attribute(disk, attribute);
    if (text)
        device_copy_name(to, size, text);
    return *to != '\0';
}

static void read_serial(struct device_identity *identity) {
    dev_t disk = identity->disk;
    if (read_text(disk, "device/serial", identity->serial, sizeof identity->serial) ||
        read_text(disk, "serial", identity->serial, sizeof identity->serial))
        return;
    AUTO_FREE char *path =
        xasprintf("/sys/dev/block/%u:%u/device/vpd_pg80", major(disk), minor(disk));
    CLEANUP(buffer_release) struct buffer page = {0};
    struct error absent;
    if (file_read(path, 4096, &page, &absent) && page.length > VPD_HEADER_BYTES)
        device_copy_name(identity->serial, sizeof identity->serial, page.data + VPD_HEADER_BYTES);
}

static void read_backing_file(struct device_identity *identity) {
    AUTO_FREE char *file = device_read_attribute(identity->disk, "loop/backing_file");
    if (!file)
        return;
    /* Unlinking the file does not make the device another one. */
    static const char unlinked[] = " (deleted)";
    size_t length = strlen(file), suffix = strlen(unlinked);
    if (length > suffix && string_equal(file + length - suffix, unlinked))
        file[length - suffix] = '\0';
    string_copy(identity->backing_file, sizeof identity->backing_file, file);
}

bool device_describe(dev_t number, struct device_identity *identity, struct error *err) {
    *identity = (struct device_identity){.number = number, .disk = number};
    AUTO_FREE char *link = xasprintf("/sys/dev/block/%u:%u", major(number), minor(number));
    AUTO_FREE char *folder = realpath(link, NULL);
    if (!folder)
        return error_system(err, "the kernel has no block device %u:%u", major(number),
                            minor(number));
    char *last = strrchr(folder, '/');
    string_copy(identity->name, sizeof identity->name, last + 1);
    identity->size_bytes = read_number(number, "size") * KERNEL_SECTOR_BYTES;
    if (read_number(number, "partition")) {
        *last = '\0';
        identity->disk = device_number_in(folder);
        identity->start_bytes = read_number(number, "start") * KERNEL_SECTOR_BYTES;
    }
    dev_t disk = identity->disk;
    identity->sector_bytes = read_number(disk, "queue/logical_block_size");
    identity->namespace_id = read_number(disk, "nsid");
    read_text(disk, "device/model", identity->model, sizeof identity->model);
    read_serial(identity);
    static const char *const wwn_attributes[] = {"wwid", "device/wwid", "dm/uuid", "md/uuid"};
    for (size_t i = 0; i < COUNT_OF(wwn_attributes) && !*identity->wwn; i++)
        read_text(disk, wwn_attributes[i], identity->wwn, sizeof identity->wwn);
    read_backing_file(identity);
    return true;
}

bool device_identify(const char *path, struct device_identity *identity, struct error *err) {
    if (!*path)
        return error_input(err, "the device's name is empty; give a path such as /dev/nvme0n1");
    struct stat status;
    if (stat(path, &status) != 0)
        return errno == ENOENT ? error_input(err, "%s does not exist; lsblk lists the drives", path)
                               : error_system(err, "cannot examine %s", path);
    if (!S_ISBLK(status.st_mode))
        return error_input(err, "%s is not a block device%s", path,
                           S_ISCHR(status.st_mode) && strstr(path, "nvme")
                               ? "; name a namespace (lsblk lists them), not its controller"
                               : "");
    return device_describe(status.st_rdev, identity, err) || error_context(err, "%s", path);
}

char *device_fingerprint(const struct device_identity *identity) {
    struct buffer text = {0};
    if (*identity->serial)
        buffer_printf(&text, "serial %s, ", identity->serial);
    if (*identity->wwn)
        buffer_printf(&text, "WWN %s, ", identity->wwn);
    if (text.length == 0)
        buffer_printf(&text, "device %u:%u, ", major(identity->number), minor(identity->number));
    if (*identity->backing_file)
        buffer_printf(&text, "file %s, ", identity->backing_file);
    /* Namespaces and partitions share their drive's serial. */
    if (identity->namespace_id)
        buffer_printf(&text, "namespace %u, ", identity->namespace_id);
    if (device_is_partition(identity))
        buffer_printf(&text, "partition at byte %" PRIu64 ", ", identity->start_bytes);
    buffer_printf(&text, "%" PRIu64 " bytes", identity->size_bytes);
    return buffer_take(&text);
}

bool device_read_counters(dev_t number, struct device_counters *counters, struct error *err) {
    enum { WRITTEN_SECTORS = 6, DISCARDS = 11, FIELDS };
    AUTO_FREE char *text = device_read_attribute(number, "stat");
    if (!text)
        return error_system(err, "cannot read the counters of device %u:%u", major(number),
                            minor(number));
    uint64_t fields[FIELDS];
    char *rest = text;
    for (size_t i = 0; i < FIELDS; i++)
        fields[i] = strtoull(rest, &rest, 10);
    *counters =
        (struct device_counters){fields[WRITTEN_SECTORS] * KERNEL_SECTOR_BYTES, fields[DISCARDS]};
    return true;
}
