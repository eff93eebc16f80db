/* Cuts two sorted int32 arrays into pages, for MBWU_SCAN_BY_KEY. */
#pragma once

#include "offload/mbwu/function.h"

/* The spans hold what is at hand of each input; `more` says that an input goes on after its span,
 * which is then not empty. Shortens the spans so that no key left out is below a key kept. One
 * span at least stays whole, even if the keys are out of order. */
void by_key_cut(struct mbwu_span spans[2], const bool more[2]);
