/* Takes what identifies a lab's machines out of results before they are published. */
#pragma once

#include <jansson.h>

/* Replaces host names, addresses, serial numbers and account names throughout the tree, free text
 * included, by "[host-1]", "[address-2]" and so on. One thing gets one alias, so give all the runs
 * to be published in one array; they then still compare as they did. */
void anonymize(json_t *tree);
