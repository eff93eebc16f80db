/* Asks the user before drives are erased. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "common/error.h"

/* A text that is unknown or absent may be NULL or empty. */
struct confirm_drive {
    const char *host;
    const char *name; /* the medium's, in its agent's configuration */
    const char *path;
    const char *model;
    const char *serial;
    uint64_t size_bytes;
    const char *foreign; /* what it holds that we did not make */
};

/* Lists the drives on standard error and, unless `yes`, asks on the terminal. Each drive with
 * foreign contents needs a second answer, or `erase_foreign`; `yes` does not give it. Where an
 * answer is needed and standard input is no terminal, it refuses. True means that everything
 * listed, foreign contents too, may be erased; with no drives it prints nothing. */
bool confirm_erase(const struct confirm_drive *drives, size_t count, bool yes, bool erase_foreign,
                   struct error *err);

/* The same for one drive of this machine, as the guard found it. */
struct guard_findings;
bool confirm_erase_here(const char *path, const struct guard_findings *findings, bool yes,
                        bool erase_foreign, struct error *err);
