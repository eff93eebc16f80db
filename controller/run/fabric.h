/* The disaggregated setup: a stage's media are on a target, and reach the platform over a fabric.
 * In the other setups these do nothing. */
#pragma once

#include "controller/run/stage.h"

/* Makes a place for each medium on the platform's agent. */
bool fabric_open(struct stage *stage, struct error *err);
/* The first `count` media are prepared. */
bool fabric_connect(struct stage *stage, unsigned count, struct error *err);
/* No job may be using the media. */
bool fabric_disconnect(struct stage *stage, struct error *err);
bool fabric_close(struct stage *stage, struct error *err);
