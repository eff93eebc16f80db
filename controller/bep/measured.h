/* From a run's records to its break-even points. The same records always give the same object. */
#pragma once

#include "common/document.h"
#include "controller/records/records.h"

/* The `break_even` object. `results` is the rest of results.json. A `plan` that is not NULL stands
 * in for the campaign's. */
json_t *bep_analyse(struct records *records, const json_t *results, const struct node *plan,
                    struct error *err);
