/* A few sectors as they were before an erase, to catch a drive that only says it erased them. */
#pragma once

#include "precondition/device.h"

struct witness;

/* Only reads. */
struct witness *witness_take(int fd, const struct device_identity *device);
/* Writes the first sector, so that even a blank drive has something to lose. */
bool witness_plant(struct witness *witness, struct error *err);
/* Whether a sector that held data still holds the same. */
bool witness_survives(struct witness *witness);
void witness_free(struct witness *witness);
