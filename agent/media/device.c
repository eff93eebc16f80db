/* A drive that the agent's configuration lets campaigns erase. */
#include <unistd.h>

#include "agent/media/kind.h"
#include "agent/undo.h"
#include "precondition/guard.h"
#include "precondition/write_cache.h"

static bool inspect(struct medium *medium, const Api__MediumRequest *request, struct error *err) {
    (void)request;
    const struct medium_config *config = medium->config;
    if (geteuid() != 0)
        return error_input(err, "a device needs the agent to run as root; a directory does not");
    struct guard_request check = {
        .path = config->device, .erase_allowed = config->erase, .serial = config->serial};
    struct guard_findings findings;
    if (!guard_inspect(&check, &findings, err))
        return false;
    medium_describe(medium, &findings.identity);
    medium->info.foreign = arena_printf(&medium->arena, "%s", findings.foreign);
    AUTO_CLOSE int claim_fd = guard_claim(&findings.identity, err);
    return claim_fd >= 0;
}

static bool claim(struct medium *medium, const Api__MediumRequest *request, struct error *err) {
    const char *path = medium->config->device;
    const char *home = medium_make_home(medium, err);
    if (!home || !medium_adopt_device(medium, path, home, err))
        return false;
    if (!string_equal(request->fingerprint, medium->info.fingerprint))
        return error_input(err, "%s is not the drive that was confirmed: it is now %s", path,
                           medium->info.fingerprint);
    medium->foreign_confirmed = request->foreign_confirmed;
    enum write_cache setting;
    if (!write_cache_get(path, &setting, err))
        return false;
    struct undo_step step = {UNDO_WRITE_CACHE, path, medium->info.fingerprint, (int)setting};
    return setting == WRITE_CACHE_FIXED || undo_add(medium->state_dir, medium->owner, step, err);
}

const struct medium_kind device_medium = {"device", inspect, claim};
