#include "controller/run/drive_check.h"

#include <math.h>
#include <stdlib.h>

#include "common/units.h"
#include "controller/analysis/drives.h"

struct checked_drive {
    unsigned index; /* among the step's */
    struct drive *drive;
    double wops;
};

static struct drive **make_order(struct sweep *sweep) {
    return sweep->order ? sweep->order : xcalloc(sweep->step->slots, sizeof *sweep->order);
}

static void put_first(struct sweep *sweep, unsigned first) {
    sweep->order = make_order(sweep);
    for (unsigned i = 0; i < sweep->step->slots; i++)
        sweep->order[i] = survey_drive(sweep->run->survey, sweep->step,
                                       i == 0       ? first
                                       : i == first ? 0
                                                    : i);
}

/* Media that share a block device count as one drive, and those that have none are left out. */
static size_t list_drives(const struct sweep *sweep, struct checked_drive *drives) {
    size_t count = 0;
    for (unsigned i = 0; i < sweep->step->slots; i++) {
        struct drive *drive = survey_drive(sweep->run->survey, sweep->step, i);
        bool separate = *drive->info->device;
        for (size_t earlier = 0; earlier < count; earlier++)
            separate &= !string_equal(drives[earlier].drive->info->device, drive->info->device);
        if (separate)
            drives[count++] = (struct checked_drive){.index = i, .drive = drive};
    }
    return count;
}

static bool measure_drive(struct sweep *sweep, unsigned index, unsigned turn, double *wops,
                          struct error *err) {
    struct point_record point = {.purpose = POINT_DRIVE_CHECK,
                                 .media = 1,
                                 .threads = sweep_ample_threads(sweep),
                                 .attempt = turn * sweep->step->slots + index};
    struct point_summary summary;
    put_first(sweep, index);
    if (!sweep_point(sweep, &point, NAN, &summary, err))
        return false;
    *wops = summary.wops;
    return true;
}

static const struct checked_drive *find_median(const struct checked_drive *drives, size_t count) {
    AUTO_FREE double *wops = xcalloc(count, sizeof *wops);
    for (size_t i = 0; i < count; i++)
        wops[i] = drives[i].wops;
    return &drives[drives_median(wops, count)];
}

static bool record(struct run *run, const struct checked_drive *drives, size_t count,
                   const struct checked_drive *median, struct error *err) {
    json_t *list = json_array();
    size_t agreeing = 0;
    for (const struct checked_drive *each = drives; each < drives + count; each++) {
        bool differs = each->drive->differs = drives_differ(each->wops, median->wops);
        agreeing += !differs;
        json_array_append_new(list, json_pack("{s:s, s:f, s:b}", "name", each->drive->name, "wops",
                                              each->wops, "differs", differs));
        if (differs)
            log_warning("drive '%s' gives %s WOPS, where '%s' gives %s", each->drive->name,
                        units_format(UNIT_NUMBER, round(each->wops)).text, median->drive->name,
                        units_format(UNIT_NUMBER, round(median->wops)).text);
    }
    return records_set_fact(run->records, "drive_check",
                            json_pack("{s:o, s:s, s:b}", "drives", list, "typical",
                                      median->drive->name, "agreed", 2 * agreeing > count),
                            err);
}

bool drive_check_run(struct sweep *sweep, struct error *err) {
    AUTO_FREE struct checked_drive *drives = xcalloc(sweep->step->slots, sizeof *drives);
    size_t count = list_drives(sweep, drives);
    if (count < 2)
        return true;
    for (size_t i = 0; i < count; i++)
        if (!measure_drive(sweep, drives[i].index, 0, &drives[i].wops, err))
            return false;
    /* A drive is said to differ only if it does so twice. */
    const struct checked_drive *median = find_median(drives, count);
    for (size_t i = 0; i < count; i++)
        if (drives_differ(drives[i].wops, median->wops) &&
            !measure_drive(sweep, drives[i].index, 1, &drives[i].wops, err))
            return false;
    put_first(sweep, median->index);
    return record(sweep->run, drives, count, median, err);
}

void drive_check_order(struct sweep *sweep) {
    const struct step *step = sweep->step;
    if (step->platform->servers || step->setup == SETUP_DISAGGREGATED)
        return;
    sweep->order = make_order(sweep);
    size_t count = 0;
    for (int differing = 0; differing <= 1; differing++) {
        for (unsigned i = 0; i < step->slots; i++) {
            struct drive *drive = survey_drive(sweep->run->survey, step, i);
            if (drive->differs == differing)
                sweep->order[count++] = drive;
        }
    }
}
