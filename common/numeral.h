/* The digits of a quantity, with their marks. For units.c; others use units.h. */
#pragma once

#include "common/units.h"

/* True if a number without a sign starts here. */
bool numeral_starts(const char *text);

/* Reads the number at `*cursor` and steps over it. A long double holds every 64-bit count exactly
 * on x86-64 and aarch64. `whole` says that the quantity is never written to three decimals, as
 * money and counts are not; it matters only to DECIMAL_TYPED. The error does not quote the text. */
bool numeral_read(const char **cursor, enum decimal_mark mark, bool whole, long double *value,
                  struct error *err);
