/* From records to results. The same records always give the same results. */
#pragma once

#include <jansson.h>

#include "common/error.h"
#include "controller/records/records.h"

/* The contents of results.json, as docs/results.md describes them. */
json_t *analysis_run(struct records *records, struct error *err);
