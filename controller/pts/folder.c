#include "controller/pts/folder.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/file.h"
#include "common/log.h"
#include "common/memory.h"
#include "reports/pts/pts.h"

bool pts_folder_check(const char *dir, struct error *err) {
    struct stat status;
    if (stat(dir, &status) == 0 && !S_ISDIR(status.st_mode))
        return error_input(err, "%s is not a folder", dir);
    AUTO_FREE char *records = xasprintf("%s/records.db", dir);
    return access(records, F_OK) != 0 ||
           error_input(err, "%s holds a campaign's results; give -o another folder", dir);
}

static bool set_aside(const char *dir, const char *stem, const char *extension, struct error *err) {
    AUTO_FREE char *path = xasprintf("%s/%s.%s", dir, stem, extension);
    for (unsigned number = 1; access(path, F_OK) == 0; number++) {
        AUTO_FREE char *kept = xasprintf("%s/%s.%u.%s", dir, stem, number, extension);
        if (access(kept, F_OK) == 0)
            continue;
        if (rename(path, kept) != 0)
            return error_system(err, "cannot keep the earlier %s", path);
        log_info("the earlier %s.%s is now %s", stem, extension, kept);
    }
    return true;
}

bool pts_folder_make(const char *dir, struct error *err) {
    return file_make_folders(dir, 0777, err) && set_aside(dir, "results", "json", err) &&
           set_aside(dir, "report", "html", err);
}

char *pts_dump(const json_t *results) {
    AUTO_FREE char *text = json_dumps(results, JSON_INDENT(1) | JSON_REAL_PRECISION(12));
    return xasprintf("%s\n", text);
}

bool pts_folder_save(const char *dir, const json_t *results, struct error *err) {
    AUTO_FREE char *json = pts_dump(results);
    AUTO_FREE char *json_path = xasprintf("%s/results.json", dir);
    AUTO_FREE char *html_path = xasprintf("%s/report.html", dir);
    CLEANUP(buffer_release) struct buffer html = {0};
    pts_view_html(results, &html);
    return file_replace(json_path, json, strlen(json), 0644, err) &&
           file_replace(html_path, html.data, html.length, 0644, err);
}
