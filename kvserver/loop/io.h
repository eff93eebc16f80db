/* System calls that wait. In a fiber they leave the loop to its other work meanwhile; elsewhere
 * they are the plain calls. Results and errno are the same either way. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

ssize_t loop_recv(int fd, void *bytes, size_t length);
ssize_t loop_send(int fd, const void *bytes, size_t length, int flags);
/* True if there is input, or an end of it, in time. */
bool loop_poll(int fd, int64_t timeout_ns);
ssize_t loop_pread(int fd, void *bytes, size_t length, uint64_t offset);
/* `flags` are those of pwritev2. */
ssize_t loop_pwrite(int fd, const void *bytes, size_t length, uint64_t offset, int flags);
int loop_fdatasync(int fd);
void loop_sleep(int64_t duration_ns);
