/* Ctrl-C, SIGTERM and SIGHUP as a flag, so that a program stops in order. */
#pragma once

#include "common/error.h"

/* Catches the three, and ignores SIGPIPE. Blocking calls then return EINTR. */
void interrupt_catch(void);
bool interrupt_requested(void);
/* False, with the error "interrupted", once a stop was requested. */
bool interrupt_check(struct error *err);
