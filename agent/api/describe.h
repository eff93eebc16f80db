/* What the agent tells a controller about itself. */
#pragma once

#include "agent/api/routes.h"

Api__Description *describe_agent(const struct call *call, struct error *err);
Api__Clock *describe_clock(struct arena *arena);
/* Where servers listen, with port 0: `data_host`, or else the address that the controller used. */
bool describe_data_address(const struct call *call, struct net_address *address, struct error *err);
