/* The text of a rig's first configuration. */
#pragma once

#include <jansson.h>

#include "common/buffer.h"

#define STARTER_TOKEN "token"
#define STARTER_KEY "key.pem"
#define STARTER_CERTIFICATE "certificate.pem"

/* `drives` is the inventory's list. None of them is made erasable. */
void starter_write(const char *listen, const char *state_dir, const json_t *drives,
                   struct buffer *out);
