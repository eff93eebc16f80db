/* Keeps passwords and the like out of whatever is recorded or shown. A secret is known by the name
 * that it is given, or by its place in a URL. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#define REDACTED "[redacted]"

/* Such as resp.password, authToken or AWS_SECRET_ACCESS_KEY; but not token_file, which only says
 * where a secret is. */
bool redact_is_secret_name(const char *name);

/* The text without the passwords of its URLs, and without the VALUE of any NAME=VALUE whose name is
 * a secret's. The caller frees it. */
char *redact_text(const char *text);
/* What may be shown of a named value. The caller frees it. */
char *redact_value(const char *name, const char *value);

/* Redacts every text in the tree, in place. True if that changed anything. */
bool redact_json(json_t *tree);
