/* Loop devices that the kernel detaches at their last close, so that no crash leaves one behind. */
#pragma once

#include "common/error.h"

struct loop {
    int fd;
    char path[32];
    bool direct; /* it bypasses the page cache of the backing file */
};

/* With `sector_bytes` of 0, the smallest that allow direct I/O. */
bool loop_attach(int backing_fd, unsigned sector_bytes, struct loop *loop, struct error *err);
