/* Keeps a damaged store from opening with fewer records than it had. */
#pragma once

#include "common/log.h"

/* Call it before RocksDB opens the folder, which would discard the evidence. It refuses a damaged
 * store and leaves it as it is, or with `salvage` warns of it. */
bool damage_check(const char *dir, bool salvage, const struct warner *warner, struct error *err);
/* Call it once RocksDB has closed the folder. If it fails, the store counts as having crashed. */
void damage_record_close(const char *dir);
