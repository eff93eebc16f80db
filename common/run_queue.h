/* How long this process's threads have stood ready to run without getting a CPU. */
#pragma once

#include <sys/types.h>

/* Seconds, added over the threads that exist now, so it falls when one ends. NAN on a kernel that
 * does not keep the figure. It reads a file for each thread: call it once a round, not once an
 * operation. */
double run_queue_wait_s(void);
/* The same of another process, which has one thread. */
double run_queue_process_wait_s(pid_t pid);
