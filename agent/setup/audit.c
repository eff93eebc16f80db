#include <sys/stat.h>

#include "agent/setup/certificate.h"
#include "agent/setup/setup.h"
#include "common/log.h"

static bool others_may(const char *path, mode_t permissions) {
    struct stat status;
    return path && stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
           (status.st_mode & permissions);
}

bool setup_audit(const char *path, const struct agent_config *config, struct error *err) {
    const char *secrets[] = {config->token_file, config->tls.key};
    for (size_t i = 0; i < COUNT_OF(secrets); i++)
        if (others_may(secrets[i], S_IROTH | S_IWOTH))
            log_warning("%s is open to every user of this machine; chmod 600 it", secrets[i]);
    for (size_t i = 0; i < config->offload.caller_count; i++)
        if (others_may(config->offload.callers[i].secret_file, S_IROTH | S_IWOTH))
            log_warning("%s is open to every user of this machine; chmod 600 it",
                        config->offload.callers[i].secret_file);
    if (others_may(path, S_IWOTH))
        log_warning("every user of this machine can change %s, which says what may be erased and "
                    "run; chmod 600 it",
                    path);
    for (size_t i = 0; i < config->media_count; i++)
        if (config->media[i].erase && !config->token)
            log_warning("without a token_file, every user of this machine can erase '%s'",
                        config->media[i].name);
    return !config->tls.key || certificate_check(config->tls.certificate, config->tls.key, err);
}
