#include "controller/plan/libraries.h"

#include <stdlib.h>

/* "7.8.3 with assertions", for the caller to free; NULL if the platform does not use its agent's
 * RocksDB. */
static char *describe_library(const struct survey *survey, const struct platform *platform) {
    const struct rig *rig = survey->rigs[platform->agent];
    if (!rig || platform->servers || platform_has_hash_engine(platform))
        return NULL;
    const json_t *versions = json_object_get(rig->inventory, "versions");
    const char *version = json_string_value(json_object_get(versions, "rocksdb"));
    bool assertions = json_is_true(json_object_get(versions, "rocksdb_assertions"));
    return version ? xasprintf("%s%s", version, assertions ? " with assertions" : "") : NULL;
}

void libraries_warn(const struct survey *survey) {
    struct campaign *campaign = survey->campaign;
    if (!campaign->properties || campaign->function.name)
        return;
    struct warner warner = campaign_warner(campaign);
    AUTO_FREE char *reference = describe_library(survey, campaign->reference);
    for (size_t i = 0; reference && i < campaign->platform_count; i++) {
        AUTO_FREE char *own = describe_library(survey, &campaign->platforms[i]);
        if (own && !string_equal(own, reference))
            warner_warn(&warner,
                        "'%s' has RocksDB %s and '%s' has %s, so their results are not comparable; "
                        "deploy one bundle to both",
                        campaign->platforms[i].name, own, campaign->reference->name, reference);
    }
}
