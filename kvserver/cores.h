/* Lists of CPUs, and keeping threads to them. */
#pragma once

#include <sched.h>
#include <stdint.h>

#include "common/error.h"

struct core_list {
    unsigned count;
    uint16_t ids[CPU_SETSIZE];
};

/* As in "0-3,6". The order is kept. */
bool cores_parse(const char *text, struct core_list *cores, struct error *err);
/* The core's place in the list, or -1. */
int cores_find(const struct core_list *cores, int id);
/* Those that the calling thread may run on, but for `except`, which may be NULL. */
void cores_allowed(const struct core_list *except, struct core_list *cores);
/* `option` names the list in the error. */
bool cores_check_allowed(const struct core_list *cores, const char *option, struct error *err);
/* `thread` is the kernel's id, or 0 for the caller. An empty list changes nothing. */
bool cores_pin(const struct core_list *cores, pid_t thread, struct error *err);
