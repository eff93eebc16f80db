/* A drive's volatile write cache. */
#pragma once

#include "common/error.h"
#include "precondition/guard.h"

enum write_cache { WRITE_CACHE_FIXED, WRITE_CACHE_OFF, WRITE_CACHE_ON };

/* WRITE_CACHE_FIXED where the drive has no such setting. */
bool write_cache_get(const char *path, enum write_cache *setting, struct error *err);
/* Refuses if the drive at `path` no longer has that fingerprint. */
bool write_cache_restore(const char *path, const char *fingerprint, enum write_cache setting,
                         struct error *err);
/* Returns what holds afterwards: "on", "off", or why the cache is not as wanted. */
const char *write_cache_set(struct guard *guard, enum write_cache wanted);
