#include "controller/run/folder.h"

#include <ctype.h>
#include <glob.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "common/file.h"
#include "common/random.h"
#include "common/redact.h"
#include "common/version.h"
#include "controller/campaign/saved_copy.h"
#include "controller/output.h"

#define STEM_LENGTH 64

struct stamp {
    char text[32];
};

static struct stamp stamp_now(bool for_a_name) {
    struct stamp stamp;
    struct tm utc;
    time_t now = time(NULL);
    strftime(stamp.text, sizeof stamp.text, for_a_name ? "%Y%m%d-%H%M%S" : "%Y-%m-%dT%H:%M:%SZ",
             gmtime_r(&now, &utc));
    return stamp;
}

char *folder_choose(const struct campaign *campaign, bool resume, struct error *err) {
    char stem[STEM_LENGTH];
    string_copy(stem, sizeof stem, campaign->name);
    for (char *c = stem; *c; c++)
        if (isascii(*c) && !isalnum(*c) && (*c != '-' || c == stem))
            *c = '_';
    if (!resume)
        return xasprintf("%s-%s", stem, stamp_now(true).text);
    AUTO_FREE char *pattern = xasprintf("%s-2[0-9]*-[0-9]*/records.db", stem);
    glob_t found = {0};
    glob(pattern, 0, NULL, &found);
    const char *latest = found.gl_pathc ? found.gl_pathv[found.gl_pathc - 1] : NULL;
    char *dir = latest ? xstrndup(latest, strcspn(latest, "/")) : NULL;
    globfree(&found);
    if (!dir)
        error_input(err, "there is no run of '%s' here to resume; name its folder with -o",
                    campaign->name);
    return dir;
}

bool folder_check_new(const char *dir, struct error *err) {
    AUTO_FREE char *records = xasprintf("%s/records.db", dir);
    struct stat status;
    if (access(records, F_OK) == 0)
        return error_input(err,
                           "%s holds a run already; add --resume to go on with it, or choose "
                           "another folder with -o",
                           dir);
    if (stat(dir, &status) == 0 && (!S_ISDIR(status.st_mode) || access(dir, W_OK) != 0))
        return error_input(err, "%s is not a folder that you can write in; choose another with -o",
                           dir);
    return output_check_report(dir, err);
}

static json_t *fingerprints(const struct survey *survey) {
    json_t *drives = json_object();
    for (size_t i = 0; i < survey->drive_count; i++) {
        const struct drive *drive = survey->drives[i];
        AUTO_FREE char *key = xasprintf("'%s' of agent %s", drive->name, drive->rig->name);
        if (!drive->emulator)
            json_object_set_new(drives, key, json_string(drive->info->fingerprint));
    }
    return drives;
}

/* The folder may be the user's own, with other campaigns in it. The caller frees the path. */
static char *unused_campaign_path(const char *dir) {
    char *path = xasprintf("%s/campaign.yaml", dir);
    struct stat status;
    for (unsigned number = 1; lstat(path, &status) == 0; number++) {
        free(path);
        path = number == 1 ? xasprintf("%s/campaign.as-run.yaml", dir)
                           : xasprintf("%s/campaign.as-run.%u.yaml", dir, number);
    }
    return path;
}

static bool keep_campaign(const char *dir, const struct campaign *campaign, struct error *err) {
    CLEANUP(buffer_release) struct buffer text = {0};
    AUTO_FREE char *path = unused_campaign_path(dir);
    return campaign_saved_copy(campaign, &text, err) &&
           file_replace(path, buffer_text(&text), text.length, 0644, err);
}

struct records *folder_create(const char *dir, const struct survey *survey, struct error *err) {
    const struct campaign *campaign = survey->campaign;
    struct records *records = file_make_folders(dir, 0777, err) ? records_create(dir, err) : NULL;
    if (!records)
        return NULL;
    AUTO_FREE char *seed = xasprintf("%" PRIu64, campaign->measure.seeded ? campaign->measure.seed
                                                                          : random_fresh_seed());
    json_auto_t *facts = json_pack(
        "{s:s, s:s, s:s, s:s, s:s, s:s, s:o, s:o, s:o}", "name", campaign->name, "version",
        MBWU_VERSION, "started", stamp_now(false).text, "seed", seed, "reference",
        campaign->reference->name, "source", "measured", "settings", campaign_settings(campaign),
        "drives", fingerprints(survey), "campaign", campaign_identity(campaign));
    redact_json(facts);
    bool ok = keep_campaign(dir, campaign, err);
    if (campaign->currency)
        json_object_set_new(facts, "currency", json_string(campaign->currency));
    const char *key;
    json_t *value;
    json_object_foreach(facts, key, value) {
        ok = ok && records_set_fact(records, key, json_incref(value), err);
    }
    if (!ok)
        records_cleanup(&records);
    return ok ? records : NULL;
}

/* The first key of `then` that has another value in `now`, or NULL. A later version may know
 * of more keys, here and in "measure". */
static const char *first_change(json_t *then, json_t *now) {
    const char *key;
    json_t *value;
    json_object_foreach(then, key, value) {
        json_t *current = json_object_get(now, key);
        if (string_equal(key, "measure") ? first_change(value, current) != NULL
                                         : !json_equal(value, current))
            return key;
    }
    return NULL;
}

struct records *folder_resume(const char *dir, const struct campaign *campaign, struct error *err) {
    struct records *records = records_open(dir, true, err);
    if (!records)
        return NULL;
    json_auto_t *then = records_get_fact(records, "campaign");
    json_auto_t *now = campaign_identity(campaign);
    /* A secret decides no measurement, and an earlier version recorded it. */
    redact_json(then);
    redact_json(now);
    const char *changed = first_change(then, now);
    if (campaign->measure.seeded && campaign->measure.seed != folder_seed(records))
        changed = "measure.seed";
    if (then && !changed)
        return records;
    if (then)
        error_input(err,
                    "%s: '%s' has changed since the run in %s began; change it back, or start a "
                    "new run",
                    campaign->path, changed, dir);
    else
        error_input(err, "%s holds no run of a campaign, so it cannot be resumed", dir);
    records_close(records);
    return NULL;
}

bool folder_check_drives(struct records *records, const struct survey *survey, struct error *err) {
    json_auto_t *then = records_get_fact(records, "drives");
    json_auto_t *now = fingerprints(survey);
    const char *changed = first_change(then, now);
    const char *current = changed ? json_string_value(json_object_get(now, changed)) : NULL;
    return !changed ||
           error_input(err,
                       "medium %s was %s, and is now %s; put the drive back, or start a new run",
                       changed, json_string_value(json_object_get(then, changed)),
                       current ? current : "missing");
}

bool folder_is_complete(struct records *records) {
    json_auto_t *status = records_get_fact(records, "status");
    return string_equal(json_string_value(status), "complete");
}

uint64_t folder_seed(struct records *records) {
    json_auto_t *seed = records_get_fact(records, "seed");
    return json_is_string(seed) ? strtoull(json_string_value(seed), NULL, 10) : 0;
}
