/* What a reader should know although it makes nothing invalid. */
#pragma once

#include "controller/analysis/model.h"

/* Adds to the outcome's `notes`. */
void notes_of_outcome(const struct analysis *analysis, struct outcome *outcome);
json_t *notes_of_run(const struct analysis *analysis);
/* Adds the outcome's labels to a list. */
void notes_label(const struct analysis *analysis, const struct outcome *outcome, json_t *labels);
