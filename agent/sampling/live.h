/* The live figures, in the small file through which a lab's own collectd gets them:
 *
 *     mbwu-live 1 WRITTEN_NS
 *     GROUP NAME VALUE
 *
 * WRITTEN_NS is monotonic. GROUP is "figure", or "W" or "VA" for a meter. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "common/error.h"

#define LIVE_FIGURE "figure"

struct live_figure {
    char group[8];
    char name[64];
    double value;
};

/* Zeroed, it is empty. */
struct live {
    struct live_figure *figures;
    size_t count;
};

/* NAN withdraws the figure. Characters that a name may not have become '_'. */
void live_set(struct live *live, const char *group, const char *name, double value);
void live_release(struct live *live);

/* Removes the file when there is no figure. Call it every second or so, or the file goes stale. */
bool live_save(const struct live *live, const char *path, int64_t now_ns, struct error *err);
/* A missing or stale file gives no figures, and is no error. */
bool live_load(struct live *live, const char *path, int64_t now_ns, struct error *err);
