/* Direct I/O that is offered to a store's medium beside the store's own, at a set rate.
 *
 * Reads go to random places in the store's files, or in its raw device. Writes go only to a new,
 * nameless file in the store's folder, so a raw store's medium is offered none. */
#pragma once

#include "common/error.h"

enum io_direction { IO_READ, IO_WRITE, IO_DIRECTIONS };

struct extra_io;

/* One of `dir` and `device_path` is NULL. Each direction gets `threads` requests in flight at most.
 * Gives NULL if there is no block device beneath the store. */
struct extra_io *extra_io_start(const char *dir, const char *device_path, unsigned threads);
void extra_io_stop(struct extra_io *extra);

/* Offers this many bytes a second from now on, in requests as large as the device's have been on
 * average, but small enough that `spell_s` holds several. 0 ends the offer. Gives false if I/O in
 * that direction is not possible here, or has failed. */
bool extra_io_offer(struct extra_io *extra, enum io_direction direction, double bytes_per_s,
                    double spell_s);
/* The bytes that have been moved since the last call. */
double extra_io_collect(struct extra_io *extra, enum io_direction direction);
/* Leaves what the device has done since the last call out of the mean size, or counts it in. */
void extra_io_observe(struct extra_io *extra, bool counted);
