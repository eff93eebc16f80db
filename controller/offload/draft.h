/* A file that replaces another only once it is whole. */
#pragma once

#include "common/memory.h"

struct draft_file {
    const char *path;      /* that it is to have */
    const char *temporary; /* beside that; NULL when there is nothing to remove */
    int fd;
};

/* Chooses the temporary name. Refuses to replace an input, or anything but a regular file. */
bool draft_name(struct draft_file *draft, const char *path, struct arena *arena, struct error *err);
/* The same, and makes the file. */
bool draft_open(struct draft_file *draft, const char *path, struct arena *arena, struct error *err);
/* An output_taker. */
bool draft_write(void *draft, const void *bytes, size_t size, struct error *err);
bool draft_keep(struct draft_file *draft, struct error *err);
/* Removes it unless it was kept; quick_exit does too, for the latest. Takes a zeroed one. */
void draft_release(struct draft_file *draft);
