/* Takes from this process all but memory, its processor, and one socket. */
#pragma once

#include <stdint.h>

#include "common/error.h"

/* Clears the environment, leaves root, and allows `memory_bytes` more than it has. */
bool confine_identity(uint64_t memory_bytes, struct error *err);
/* Forbids nearly every system call. The next file that is opened, whatever its name, is
 * `object_fd`, so that the dynamic linker can load that and nothing else. */
bool confine_calls(int object_fd, int socket_fd, struct error *err);
