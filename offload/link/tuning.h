/* How a task runs: its defaults and bounds, the same on host and drive. */
#pragma once

#include "common/error.h"
#include "common/offload.pb-c.h"

/* `asked` may be NULL. */
bool tuning_settle(const Offload__Tuning *asked, Offload__Tuning *tuning, struct error *err);
