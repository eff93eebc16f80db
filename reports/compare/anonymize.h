/* Makes results fit to publish. */
#pragma once

#include <jansson.h>

#include "common/log.h"

/* Keeps only the fields that public_fields.c lists, and warns of each that it has not decided on.
 * In the text that is kept, host names, addresses, serial numbers, accounts and paths get aliases.
 * One thing gets one alias, so give all the runs to be published in one array; they then still
 * compare as they did. No string may be in the tree twice, as none is in a tree that was just
 * parsed. */
void anonymize(json_t *tree, const struct warner *warner);
