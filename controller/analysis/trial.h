/* What the rules of the verdict share. A rule returns true once it has given the verdict. */
#pragma once

#include "controller/analysis/model.h"

struct trial {
    struct analysis *analysis;
    struct outcome *outcome;
    const struct sweep_record *sweep;
    const double *signs;
    /* Each medium does about what it did for the unit, so nothing else can be holding it back.
     * This overrules signs that have innocent causes too. */
    bool media_full;
    bool shared_cpus; /* by the client and the platform */
};

/* Gives the verdict, which rests on `sign`, and returns true. */
PRINTF_LIKE(4, 5)
bool trial_verdict(const struct trial *trial, enum resource resource, enum sign sign,
                   const char *format, ...);

static inline double trial_percent(const struct trial *trial, enum sign sign) {
    return 100 * trial->signs[sign];
}

/* The rules about CPU, in cpu_rules.c. */
bool rule_throttled(const struct trial *trial);
bool rule_cpus_full(const struct trial *trial);
bool rule_loops_full(const struct trial *trial);
bool rule_interrupts_full(const struct trial *trial);
bool rule_thread_full(const struct trial *trial);
bool rule_experiment_failed(const struct trial *trial);
bool rule_cpus_unseen(const struct trial *trial);

/* The rules about the engine and the media, in medium_rules.c. */
bool rule_medium_had_room(const struct trial *trial);
bool rule_fabric_in_the_way(const struct trial *trial);
bool rule_store_stalls(const struct trial *trial);
bool rule_reads_from_cache(const struct trial *trial);
bool rule_media_limit(const struct trial *trial);

static inline bool trial_queue_at_medium(const struct trial *trial) {
    return trial->signs[SIGN_QUEUED_AT_MEDIUM] > MOST;
}
