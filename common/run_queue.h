/* The scheduler's figures for this process's threads: how long they ran, and how long they stood
 * ready to run without getting a CPU. */
#pragma once

#include <sys/types.h>

/* Seconds, added over the threads that exist now, so it falls when one ends. NAN on a kernel that
 * does not keep the figure. It reads a file for each thread: call it once a round, not once an
 * operation. */
double run_queue_wait_s(void);
/* The same of another process, which has one thread. */
double run_queue_process_wait_s(pid_t pid);

struct run_queue_times {
    double wait_s; /* as run_queue_wait_s gives */
    /* A running total. Each call adds the CPU time of the thread that has taken most since the call
     * before. */
    double busiest_thread_s;
};
struct run_queue_times run_queue_read(void);
