/* The place where another agent's medium is mounted, for as long as an ATTACH job runs. Nothing is
 * erased from this side. */
#include "agent/media/kind.h"
#include "common/file.h"

static bool inspect(struct medium *medium, const Api__MediumRequest *request, struct error *err) {
    (void)medium, (void)request, (void)err;
    return true;
}

static bool claim(struct medium *medium, const Api__MediumRequest *request, struct error *err) {
    (void)request;
    const char *home = medium_make_home(medium, err);
    if (!home)
        return false;
    medium->folder = arena_printf(&medium->arena, "%s/mount", home);
    return file_make_folders(medium->folder, 0700, err);
}

const struct medium_kind remote_medium = {"remote", inspect, claim};
