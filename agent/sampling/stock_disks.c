/* Each round, collectd's disk plugin sends a device's disk_octets, then disk_ops, and last
 * disk_io_time. Two of its habits are undone here.
 *
 * When a name is reused by a new device, the plugin takes the fall in sectors for a 32-bit wrap and
 * adds 2 TiB to its own byte totals. It passes operations on as the kernel gives them. So bytes
 * wait for the operations, and a fall in either, or a leap that no drive could make, is a gap in
 * all of the device's series.
 *
 * With NVMe multipath, older kernels count I/O only on the hidden paths (nvme0c0n1), and newer ones
 * on the head (nvme0n1) too. Paths never get series of their own: their sum stands in for a head
 * that is silent. */
#include "agent/sampling/stock_disks.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/memory.h"

#define NAME_SIZE 64
#define IMPOSSIBLE_BYTES_PER_SECOND 0x1p38 /* 256 GiB/s */
#define FORGET_AFTER_INTERVALS 20
#define MS_PER_S 1e3

enum { READ_BYTES, WRITTEN_BYTES, READS, WRITES, BUSY, WEIGHTED, FIGURES };
static const char *const figure_names[FIGURES] = {"read_bytes", "written_bytes", "reads",
                                                  "writes",     "busy",          "weighted"};

struct stock_disk {
    char name[NAME_SIZE];
    char head[NAME_SIZE]; /* of a multipath path; else empty */
    bool summed;          /* a path that is part of the sum already */
    int64_t seen_ns;      /* any value */
    int64_t counted_ns;
    double waiting_bytes[2];
    double figures[FIGURES];
};

static void name_head(struct stock_disk *disk) {
    char subsystem[16], space[16];
    int end = 0;
    if (sscanf(disk->name, "nvme%15[0-9]c%*[0-9]n%15[0-9]%n", subsystem, space, &end) == 2 &&
        !disk->name[end])
        snprintf(disk->head, sizeof disk->head, "nvme%sn%s", subsystem, space);
}

static struct stock_disk *find(const struct stock_disks *all, const char *name) {
    for (size_t i = 0; i < all->count; i++)
        if (string_equal(all->disks[i].name, name))
            return &all->disks[i];
    return NULL;
}

static void forget_vanished(struct stock_disks *all, const struct wire_batch *now) {
    for (size_t i = all->count; i-- > 0;)
        if (now->at_ns - all->disks[i].seen_ns > FORGET_AFTER_INTERVALS * now->interval_ns)
            all->disks[i] = all->disks[--all->count];
}

static struct stock_disk *add(struct stock_disks *all, const char *name) {
    struct stock_disk *disk = ARRAY_PUSH(all->disks, all->count);
    *disk = (struct stock_disk){0};
    string_copy(disk->name, sizeof disk->name, name);
    name_head(disk);
    return disk;
}

static bool was_reset(const struct stock_disk *disk, const double counts[4], int64_t at_ns) {
    if (!disk->counted_ns)
        return false;
    double possible_bytes =
        IMPOSSIBLE_BYTES_PER_SECOND * fmin(fmax(clock_seconds(at_ns - disk->counted_ns), 1), 4);
    for (size_t i = 0; i <= WRITES; i++)
        if (counts[i] < disk->figures[i] || counts[i] - disk->figures[i] > possible_bytes)
            return true;
    return false;
}

static void report_reset(const char *name, struct wire_batch *out) {
    out->at_ns -= NS_PER_US;
    for (size_t i = 0; i < FIGURES; i++)
        wire_counter(out, "disk", name, figure_names[i], NAN, "the device's counters were reset");
    out->at_ns += NS_PER_US;
}

/* Paths come in a fixed order, and the sum is whole when the last has come. A new path brings
 * its past with it, so it is a reset. */
static void report_paths(struct stock_disks *all, struct stock_disk *path, size_t first,
                         size_t last, bool reset, struct wire_batch *out) {
    if (find(all, path->head))
        return;
    if (reset || !path->summed)
        report_reset(path->head, out);
    bool whole = path->summed;
    path->summed = true;
    double sums[FIGURES] = {0};
    for (const struct stock_disk *other = all->disks; other < all->disks + all->count; other++) {
        if (!string_equal(other->head, path->head))
            continue;
        whole &= other == path || out->at_ns - other->seen_ns < out->interval_ns / 2;
        for (size_t i = first; i <= last; i++)
            sums[i] += other->figures[i];
    }
    for (size_t i = first; whole && i <= last; i++)
        wire_counter(out, "disk", path->head, figure_names[i], sums[i], NULL);
}

static void report(struct stock_disks *all, struct stock_disk *disk, size_t first, size_t last,
                   bool reset, struct wire_batch *out) {
    if (*disk->head) {
        report_paths(all, disk, first, last, reset, out);
        return;
    }
    if (reset)
        report_reset(disk->name, out);
    for (size_t i = first; i <= last; i++)
        wire_counter(out, "disk", disk->name, figure_names[i], disk->figures[i], NULL);
}

static void take_operations(struct stock_disks *all, struct stock_disk *disk,
                            const double operations[2], struct wire_batch *out) {
    double counts[4] = {disk->waiting_bytes[0], disk->waiting_bytes[1], operations[0],
                        operations[1]};
    bool reset = was_reset(disk, counts, out->at_ns);
    memcpy(disk->figures, counts, sizeof counts);
    disk->counted_ns = out->at_ns;
    report(all, disk, READ_BYTES, WRITES, reset, out);
}

void stock_disks_translate(struct stock_disks *all, const struct stock_value *value,
                           struct wire_batch *out) {
    bool octets = string_equal(value->type, "disk_octets");
    if (octets)
        forget_vanished(all, out);
    struct stock_disk *disk = find(all, value->plugin_instance);
    if (!disk && octets)
        disk = add(all, value->plugin_instance);
    if (!disk)
        return;
    disk->seen_ns = out->at_ns;
    if (octets) {
        memcpy(disk->waiting_bytes, value->values, sizeof disk->waiting_bytes);
    } else if (string_equal(value->type, "disk_ops")) {
        take_operations(all, disk, value->values, out);
    } else if (string_equal(value->type, "disk_io_time")) {
        disk->figures[BUSY] = value->values[0] / MS_PER_S;
        disk->figures[WEIGHTED] = value->values[1] / MS_PER_S;
        report(all, disk, BUSY, WEIGHTED, false, out);
    }
}

void stock_disks_release(struct stock_disks *all) {
    free(all->disks);
    all->disks = NULL;
    all->count = 0;
}
