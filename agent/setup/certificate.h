/* A rig's TLS key and its self-signed certificate, in PEM. */
#pragma once

#include "common/buffer.h"

bool certificate_make_key(struct buffer *key, struct error *err);
/* `names` are host names and IP addresses, and end in NULL. */
bool certificate_make(const struct buffer *key, const char *const *names,
                      struct buffer *certificate, struct error *err);
/* Whether the two files can be read and belong together. */
bool certificate_check(const char *certificate_path, const char *key_path, struct error *err);
