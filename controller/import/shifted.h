#pragma once

#include "controller/import/columns.h"

/* Refuses a table in which cells may have moved into a neighbour's column, though no row is wider
 * than the header. */
bool shifted_check(const struct import *import, const struct sheet *sheet,
                   const struct columns *columns, struct error *err);
