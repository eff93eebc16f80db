/* The disk plugin's part of stock.h. */
#pragma once

#include "agent/sampling/stock.h"

struct stock_disks {
    struct stock_disk *disks;
    size_t count;
};

void stock_disks_translate(struct stock_disks *all, const struct stock_value *value,
                           struct wire_batch *out);
void stock_disks_release(struct stock_disks *all);
