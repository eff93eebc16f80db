/* What each sweep's store said of itself when it opened: its library, and the options in force. */
#pragma once

#include "controller/analysis/model.h"

/* As store_describe gave it; NULL for the hash engine, a function, an outside server or an old run.
 */
const json_t *store_options_of(const struct analysis *analysis, const struct sweep_record *sweep);
/* Appends to the run's notes which libraries have assertions, and which options are not in force.
 */
void store_options_note(const struct analysis *analysis, json_t *notes);
/* The options that both stores have, but with different values, as text for the caller to free; or
 * NULL if there are none. */
char *store_options_differences(const json_t *store, const json_t *other);
