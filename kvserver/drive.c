#include "kvserver/drive.h"

#include "common/memory.h"
#include "precondition/confirm.h"
#include "precondition/guard.h"

static bool confirm(const struct drive_request *request, const struct guard_findings *findings,
                    struct error *err) {
    if (!request->erase)
        return !*findings->foreign ||
               error_input(err, "%s holds %s, and no hash store; --erase would make one over it",
                           request->path, findings->foreign);
    return confirm_erase_here(request->path, findings, request->yes, request->erase_foreign, err);
}

struct guard *drive_open(const struct drive_request *request, const struct store_config *config,
                         int *claim_fd, struct error *err) {
    /* Without `erase` the leave to write is a store of ours on the drive, which opening checks. */
    struct guard_request asked = {.path = request->path,
                                  .erase_allowed = true,
                                  .serial = request->serial,
                                  .fingerprint = request->fingerprint,
                                  .foreign_confirmed = request->erase_foreign,
                                  .keeps_contents = !request->erase};
    if (request->fingerprint)
        return guard_open(&asked, err);
    struct guard_findings findings;
    if (!guard_inspect(&asked, &findings, err) ||
        (*claim_fd = guard_claim(&findings.identity, err)) < 0 || !confirm(request, &findings, err))
        return NULL;
    AUTO_FREE char *fingerprint = device_fingerprint(&findings.identity);
    asked.fingerprint = fingerprint;
    asked.foreign_confirmed = *findings.foreign != '\0';
    struct store_config on_device = *config;
    struct guard *guard = guard_open(&asked, err);
    on_device.device = guard;
    if (!guard || !request->erase || store_format(&on_device, findings.identity.size_bytes, err))
        return guard;
    guard_close(guard);
    return NULL;
}
