/* What a store remembers of its load and of the runs since, so that a run goes on from the last
 * record inserted, and one that does not match its load is noticed.
 *
 * The notes are values in the store itself, so they hold whichever machine or binding reaches it.
 * They are never relied on alone: the records are looked for too, since a run may have been killed,
 * or the store loaded by YCSB. A store that refuses the notes earns a warning and is still used. */
#pragma once

#include "workloads/driver.h"

/* Before a run: sets `config->inserted`, and warns of what does not match. */
bool history_recall(struct driver_config *config, struct error *err);
/* After a load that finished. */
void history_note_load(const struct driver_config *config);
/* After a run, however it ended; `inserted` is from driver_inserted. */
void history_note_run(const struct driver_config *config, uint64_t inserted);
