/* Between a cell and its process, which are the same program. The process has the pool, read-only,
 * as its standard input, and a socket as descriptor 3. */
#pragma once

#include <limits.h>

#include "offload/pages/label.h"
#include "offload/sandbox/resident.h"

#define WIRE_SOCKET_FD 3
#define WIRE_INLINE UINT64_MAX

/* The first message. Its reply is that of CALL_DESCRIBE. */
struct wire_load {
    char name[NAME_BYTES];
    char path[PATH_MAX]; /* empty for a built-in function */
    uint64_t pool_bytes, memory_bytes;
};

/* There follow the settings, each ending in NUL; the bytes; and the spans, if they are inline. */
struct wire_call {
    struct call_head head;
    uint64_t settings_bytes, size;
    struct label label;
    uint64_t places[MBWU_MAX_INPUTS]; /* in the pool; or both WIRE_INLINE */
};

/* The output follows. */
struct wire_reply {
    uint32_t more; /* this is only a part of a generator's output */
    uint32_t size;
    struct answer answer;
};
