/* Turns the values of collectd's cpu, memory, disk and interface plugins into our series. Values
 * must come in the order in which the plugins dispatched them. */
#pragma once

#include "agent/sampling/wire.h"

/* Named as collectd names its parts. */
struct stock_value {
    const char *plugin, *plugin_instance, *type, *type_instance;
    double values[2];
};

struct stock;

/* `sysfs` is "/sys" but in tests, and outlives the result. */
struct stock *stock_create(const char *sysfs);
void stock_destroy(struct stock *stock);
/* The batch's times are the value's. Values that are not ours are ignored. */
void stock_translate(struct stock *stock, const struct stock_value *value, struct wire_batch *out);
