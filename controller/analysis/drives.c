#include "controller/analysis/drives.h"

#include "controller/analysis/validity.h"

#define MAX_DRIVE_RATIO 1.25

size_t drives_median(const double *wops, size_t count) {
    for (size_t i = 0; i < count; i++) {
        size_t below = 0;
        for (size_t other = 0; other < count; other++)
            below += wops[other] < wops[i] || (wops[other] == wops[i] && other < i);
        if (below == count / 2)
            return i;
    }
    return 0;
}

bool drives_differ(double wops, double typical_wops) {
    return wops > MAX_DRIVE_RATIO * typical_wops || typical_wops > MAX_DRIVE_RATIO * wops;
}

static void judge_unit(const json_t *check, struct outcome *unit) {
    const json_t *drives = json_object_get(check, "drives");
    const char *typical = json_string_value(json_object_get(check, "typical"));
    for (size_t i = 0; typical && i < json_array_size(drives); i++) {
        const json_t *drive = json_array_get(drives, i);
        const char *name = json_string_value(json_object_get(drive, "name"));
        if (name && json_is_true(json_object_get(drive, "differs")))
            say(unit->notes,
                "Drive %s gave %.0f WOPS alone, unlike the median drive, %s, on which the unit was "
                "measured.",
                name, json_number_value(json_object_get(drive, "wops")), typical);
    }
    if (check && !json_is_true(json_object_get(check, "agreed")))
        say(validity_lower(unit, VALID_NO),
            "No majority of the drives agree, so none is typical of the model. Replace the faulty "
            "ones, or leave them out.");
}

static void note_media(struct analysis *analysis, struct outcome *outcome) {
    const struct stored_sweep *sweep = outcome->sweep;
    AUTO_FREE double *wops = xcalloc(outcome->media, sizeof *wops);
    if (outcome->media < 2 || outcome->media > sweep->medium_count || analysis->failed)
        return;
    analysis->failed = !records_read_media_wops(analysis->records, outcome->peak[0]->stored, wops,
                                                &analysis->error);
    double typical = wops[drives_median(wops, outcome->media)];
    for (unsigned i = 0; i < outcome->media; i++)
        if (sweep->media[i].name && drives_differ(wops[i], typical))
            say(outcome->notes,
                "Drive %s gave %.0f WOPS at the peak, where the median drive gave %.0f.",
                sweep->media[i].name, wops[i], typical);
}

void drives_judge(struct analysis *analysis, struct outcome *outcome) {
    if (sweep_is_unit(outcome->sweep))
        judge_unit(json_object_get(analysis->run.facts, "drive_check"), outcome);
    else
        note_media(analysis, outcome);
}
