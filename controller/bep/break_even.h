/* The `break_even` object of results.json, which `mbwuctl bep --json` also prints. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* A new object. It takes over `functions`, a list of what bep_solve gives, and compares the
 * platforms of `results`. Either may be NULL. */
json_t *bep_gather(json_t *functions, const json_t *results);

/* True if it holds neither a function nor a platform. */
bool bep_is_empty(const json_t *break_even);
bool bep_found_invalid(const json_t *break_even);
