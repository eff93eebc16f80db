/* The copy of a campaign that is kept in its run's folder. */
#pragma once

#include "common/buffer.h"
#include "controller/campaign/campaign.h"

/* The file byte for byte; or, if it holds a secret, the same campaign written anew without that and
 * without its comments. */
bool campaign_saved_copy(const struct campaign *campaign, struct buffer *out, struct error *err);
