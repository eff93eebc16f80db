/* The machine's figures that no stock plugin gives us. What a machine lacks is left out. `proc`
 * and `sysfs` are "/proc" and "/sys" but in tests. */
#pragma once

#include "agent/sampling/wire.h"

void kernel_sample_pressure(const char *proc, struct wire_batch *out);
void kernel_sample_frequencies(const char *sysfs, struct wire_batch *out);
void kernel_sample_temperatures(const char *sysfs, struct wire_batch *out);

/* The number on the line "KEY NUMBER" of a statistics file, or NAN. `text` may be NULL. */
double kernel_statistic(const char *text, const char *key);
/* The seconds stalled, on the "some" or "full" line of a pressure file, or NAN. */
double kernel_stall_seconds(const char *text, const char *kind);
