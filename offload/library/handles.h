/* What the files of the library share. */
#pragma once

#include "offload/host/tether.h"
#include "offload/mbwu/drive.h"

struct mbwu_virtual {
    struct arena arena;
    struct drive_address drive;
    char *functions; /* empty for none */
    Offload__Extent **extents;
    size_t extent_count;
};

/* Keeps the error for mbwu_error, sets errno, and gives -1. */
int library_fail(const struct error *err);
/* A copy of a list that ends in NULL, or is NULL. */
const char **library_copy_list(const char *const *texts, struct arena *arena);
