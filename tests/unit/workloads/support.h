/* What the tests of workloads/ share. */
#pragma once

#include "common/buffer.h"
#include "common/memory.h"
#include "workloads/workload.h"

/* `text` is a property file named "test", applied over `stock` unless that is NULL. Warnings go
 * into `warnings`, a line each. */
struct workload *try_workload(const char *stock, const char *text, struct buffer *warnings,
                              struct error *err);
/* Fails the test on an error. */
struct workload *make_workload(const char *stock, const char *text);

void cleanup_workload(struct workload **workload);
#define AUTO_WORKLOAD CLEANUP(cleanup_workload) struct workload
