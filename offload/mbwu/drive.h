/* libmbwu: a host program's way to a drive that runs mbwu-agent. Build with
 * `pkg-config --cflags --libs mbwu`; docs/offload.md is the manual.
 *
 * A call that fails returns NULL or -1, sets errno to EINVAL if the request or the data was at
 * fault and to EIO otherwise, and leaves its reason for mbwu_error. A file or a task that has
 * failed can only be closed. One thread uses a file or a task at a time. */
#pragma once

#include <fcntl.h>
#include <sys/types.h>

#include "function.h"

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/* Why this thread's last failed call did. */
const char *mbwu_error(void);

struct mbwu_drive;

/* `address` is the HOST:PORT of the agent's `offload` section, and `secret` one of its callers'. */
struct mbwu_drive *mbwu_connect(const char *address, const char *secret);
/* What was registered and opened through it lives on. */
void mbwu_disconnect(struct mbwu_drive *drive);

/* A virtual file: real data, and the function that it is seen through. */
struct mbwu_virtual;

#define MBWU_TO_END UINT64_MAX

struct mbwu_extent {
    const char *path; /* MEDIUM/FILE, or an absolute path on the drive inside a medium */
    uint64_t offset, length;
    unsigned input; /* of a function that has two */
};

/* `function` is a name, a chain "a,b", or NULL for plain reads and writes. */
struct mbwu_virtual *mbwu_register(const struct mbwu_drive *drive, const char *path,
                                   const char *function);
struct mbwu_virtual *mbwu_register_extents(const struct mbwu_drive *drive,
                                           const struct mbwu_extent *extents, size_t count,
                                           const char *function);
/* Close its files and tasks first. */
void mbwu_unregister(struct mbwu_virtual *file);

/* INSIDER's calls. */

struct mbwu_file;

/* O_RDONLY; or O_WRONLY, with any of O_CREAT, O_EXCL and O_TRUNC. The drive checks here that the
 * caller may touch each file. While all of its slots are taken, this waits. */
struct mbwu_file *mbwu_vopen(const struct mbwu_virtual *source, int flags);
/* NAME=VALUE texts, ending in NULL. Once, before any read or write; the drive then works ahead. */
int mbwu_send_params(struct mbwu_file *file, const char *const *parameters);
/* The function's stream. Gives less than `size` only at the end. */
ssize_t mbwu_vread(struct mbwu_file *file, void *buffer, size_t size);
/* The function's input, cut anywhere. Its output goes to the real file. */
ssize_t mbwu_vwrite(struct mbwu_file *file, const void *buffer, size_t size);
/* Returns once the output of every whole record so far is on the medium. */
int mbwu_vsync(struct mbwu_file *file);
/* The function's result, in JSON, until the file is closed. It passes over what is left to read, or
 * ends the writing. */
const char *mbwu_vresult(struct mbwu_file *file);
/* Ends the writing and syncs it. `written`, which may be NULL, gets the bytes of the real file. */
int mbwu_vclose(struct mbwu_file *file, uint64_t *written);

/* Summarizer's calls. */

/* Writes records of that size, or MBWU_LINES, to a new file so that none crosses a page. A page is
 * a multiple of 4 KiB. Any file can be read; one that was stored needs no joining of records. */
int mbwu_store(const struct mbwu_drive *drive, const char *path, const void *records, size_t size,
               size_t record_bytes, size_t page_bytes);

struct mbwu_task;

/* `placement` is "host", "drive", "filter", "dynamic" or a share such as "0.4". The host's part
 * runs in the calling thread: `own` is its copy of a function that is not built in, or NULL. */
struct mbwu_task *mbwu_task_open(const struct mbwu_virtual *file, const char *const *parameters,
                                 const char *placement, const struct mbwu_function *own);
/* 1 when the drive has answered for one more page, and 0 at the end of the pass. */
int mbwu_read(struct mbwu_task *task);
/* Does what the drive left undone of that page. Call it after each. */
int mbwu_compute(struct mbwu_task *task);
/* Merges both sides, at the end of a pass. `result` gets JSON that lasts until the task is closed,
 * or NULL if the function has begun another pass. */
int mbwu_gather(struct mbwu_task *task, const char **result);
void mbwu_task_close(struct mbwu_task *task);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif
