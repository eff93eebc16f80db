#pragma once

#include <jansson.h>

#include "common/cgroup.h"

/* This machine's CPU, memory, kernel, drives and versions, as records.h lists them. */
json_t *inventory_take(const struct cgroup_folders *own);
