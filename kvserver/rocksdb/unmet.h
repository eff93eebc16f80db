/* The options that a user asked for and did not get. */
#pragma once

#include <jansson.h>

#include "common/log.h"
#include "kvserver/rocksdb/settings.h"

/* docs/rocksdb.md describes each. */
enum unmet_cause {
    UNMET_UNKNOWN,
    UNMET_UNREPORTED,
    UNMET_CACHING_OFF,
    UNMET_MANAGED,
    UNMET_PATH,
    UNMET_OTHER_TABLE,
    UNMET_OVERRIDDEN,
    UNMET_IGNORED,
    UNMET_CHANGED,
    UNMET_CAUSES
};

struct unmet_option {
    const char *name, *asked, *origin;
    const char *in_force; /* or NULL */
    const char *reason;
    enum unmet_cause cause;
};

/* A zeroed list is empty. */
struct unmet_list {
    struct unmet_option *items;
    size_t count;
    json_t *names;
    struct arena arena;
};

/* Copies what it is given, and keeps the first entry of each name. `in_force` may be NULL, and so
 * may `reason` where the cause says it all. */
void unmet_add(struct unmet_list *list, const struct setting *setting, enum unmet_cause cause,
               const char *in_force, const char *reason);
/* Names those that have a common cause in one warning, and the others in one each. */
void unmet_warn(const struct unmet_list *list, const struct warner *warner);
/* A new list of {option, asked, in_force, cause, reason}. */
json_t *unmet_to_json(const struct unmet_list *list);
void unmet_release(struct unmet_list *list);
