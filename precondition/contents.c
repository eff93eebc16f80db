#include "precondition/contents.h"

#include <blkid/blkid.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/buffer.h"
#include "common/memory.h"
#include "precondition/io/noise.h"
#include "precondition/purge/purge.h"
#include "precondition/users.h"

/* The device, or one partition of it. */
struct region {
    int fd;
    const struct device_identity *part;
    uint64_t offset_bytes;
    blkid_probe probe;
};

static void release_region(struct region *region) {
    blkid_free_probe(region->probe);
}

static const char *value_of(const struct region *region, const char *name) {
    const char *value;
    return blkid_probe_lookup_value(region->probe, name, &value, NULL) == 0 ? value : NULL;
}

/* Random data passes for a signature now and then, most often for an Atari partition table. */
static bool is_phantom(const struct region *region, const char *offset_name) {
    const char *offset = value_of(region, offset_name);
    uint64_t at = region->offset_bytes + (offset ? strtoull(offset, NULL, 10) : 0);
    char sector[NOISE_SECTOR_BYTES];
    return offset &&
           pread(region->fd, sector, sizeof sector, (off_t)(at - at % sizeof sector)) ==
               sizeof sector &&
           noise_recognise(sector);
}

static bool is_our_file_system(const struct region *region) {
    const char *uuid = value_of(region, "UUID");
    return string_equal(value_of(region, "LABEL"), CONTENTS_OUR_LABEL) && uuid &&
           string_starts_with(uuid, CONTENTS_OUR_UUID_PREFIX);
}

static void add_finding(struct buffer *found, const char *type, const char *noun) {
    bool vowel = strchr("aeiox", *type) || string_starts_with(type, "ntfs");
    buffer_printf(found, "%s%s %s %s", found->length ? ", " : "", vowel ? "an" : "a", type, noun);
}

static bool note_superblock(const struct region *region, const char *type, struct buffer *found,
                            struct error *err) {
    const char *name = region->part->name;
    if (string_equal(type, "LVM2_member") || string_equal(type, "LVM1_member"))
        return error_input(err, "%s belongs to LVM; if it is spare, release it with pvremove",
                           name);
    if (string_equal(type, "linux_raid_member"))
        return error_input(
            err,
            "%s belongs to an MD array; if it is spare, release it with mdadm --zero-superblock",
            name);
    add_finding(found, type,
                string_equal(value_of(region, "USAGE"), "filesystem") ? "file system"
                                                                      : "signature");
    const char *label = value_of(region, "LABEL");
    char printable[128];
    if (label && blkid_encode_string(label, printable, sizeof printable) == 0)
        buffer_printf(found, " labelled '%s'", printable);
    if (region->offset_bytes)
        buffer_printf(found, " on %s", name);
    return true;
}

static bool examine_region(struct region *region, struct buffer *found, struct error *err) {
    blkid_probe probe = region->probe = blkid_new_probe();
    if (!probe || blkid_probe_set_device(probe, region->fd, (blkid_loff_t)region->offset_bytes,
                                         (blkid_loff_t)region->part->size_bytes) != 0)
        return error_system(err, "cannot examine %s", region->part->name);
    blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_DEFAULT | BLKID_SUBLKS_USAGE |
                                                 BLKID_SUBLKS_MAGIC | BLKID_SUBLKS_BADCSUM);
    blkid_probe_enable_partitions(probe, region->offset_bytes == 0);
    blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
    int status;
    while ((status = blkid_do_probe(probe)) == 0) {
        const char *table = value_of(region, "PTTYPE"), *type = value_of(region, "TYPE");
        if (table && !is_phantom(region, "PTMAGIC_OFFSET"))
            add_finding(found, table, "partition table");
        if (!table && type && !is_our_file_system(region) &&
            !is_phantom(region, "SBMAGIC_OFFSET") && !note_superblock(region, type, found, err))
            return false;
    }
    return status > 0 || error_system(err, "cannot tell what %s holds", region->part->name);
}

bool contents_examine(int fd, const struct device_identity *device, char *foreign, size_t size,
                      struct error *err) {
    /* While anyone has the device open, the page cache can hold what was there before. */
    posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
    char first;
    if (pread(fd, &first, 1, 0) != 1)
        return error_system(err,
                            "%s may still be erasing itself, or be locked (if power failed during "
                            "our ATA erase, run hdparm --security-disable " PURGE_ATA_PASSWORD
                            " after --security-unlock " PURGE_ATA_PASSWORD "); it cannot be read",
                            device->name);
    size_t count;
    AUTO_FREE struct device_identity *parts = users_list_parts(device, &count);
    CLEANUP(buffer_release) struct buffer found = {0};
    for (size_t i = 0; i < count; i++) {
        CLEANUP(release_region)
        struct region region = {fd, &parts[i], parts[i].start_bytes - device->start_bytes, NULL};
        if (!examine_region(&region, &found, err))
            return false;
    }
    string_copy(foreign, size, buffer_text(&found));
    return true;
}
