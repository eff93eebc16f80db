/* Whether packets are waiting to leave each link. The share of samples in which some wait is the
 * link's use, whatever speed it states: a shaped link is full far below that. */
#pragma once

#include "agent/sampling/wire.h"

/* Adds link/NAME/queued, 1 or 0, for each link whose queue has ever passed a packet. It can wait
 * while another process configures the network. */
void link_queues_sample(struct wire_batch *out);
