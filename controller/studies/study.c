#include "controller/studies/study.h"

const struct study *const studies[] = {
    &csd_study,
    &offload_study,
    NULL,
};

const struct platform *study_find_platform(const struct campaign *campaign, const struct node *name,
                                           struct error *err) {
    const struct platform *platform = campaign_find_platform(campaign, name, err);
    if (platform && platform->servers)
        return node_error(name, err, "an outside server cannot run functions"), NULL;
    return platform;
}

bool study_is_emulated(const struct platform *platform) {
    return platform->emulate.cpus > 0 || platform->emulate.memory_bytes ||
           !platform->outfits[SETUP_INTEGRATED].media.names;
}
