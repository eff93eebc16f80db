/* Which money a price is in. Nothing is ever converted, so all prices of one input must agree.
 * A currency is its ISO 4217 code, or "¥", which two currencies share. */
#pragma once

#include "common/document.h"

#define DEFAULT_CURRENCY "USD"

/* The currency whose sign, code or name `text` starts with, and its length there; or NULL. */
const char *currency_at(const char *text, size_t *length);
/* Sets `*currency`, which starts as NULL, to the currency that `text` names, if it names any. It is
 * an input error if that is not the one named before. */
bool currency_agree(const char **currency, const char *text, struct error *err);
/* The same for every price in a document: each `cost`, and the entries of each `prices`. */
bool currency_agree_document(const char **currency, const struct node *node, struct error *err);
/* For readers: "$", "€" or "CHF". NULL is the default currency, and unknown text gives "¤". */
const char *currency_sign(const char *currency);
