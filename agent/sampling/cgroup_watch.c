/* The kernel counts throttling only in the cgroup whose limit ran out, which may be any ancestor,
 * and may change when a limit does. So the cgroup and all its ancestors are read, and the series
 * advance by the figures of whichever was throttled longest since the last sample. The limits
 * themselves are never read. */
#include "agent/sampling/cgroup_watch.h"

#include <math.h>
#include <stdlib.h>

#include "agent/sampling/kernel_figures.h"
#include "common/clock.h"
#include "common/file.h"
#include "common/memory.h"

#define DEPTH_LIMIT 32
#define US_PER_S 1e6

enum { THROTTLED, THROTTLED_PERIODS, PERIODS, THROTTLE_FIGURES };
enum {
    CPU = THROTTLE_FIGURES,
    MAJOR_FAULTS,
    MEMORY_PRESSURE,
    REFAULTS,
    IO_PRESSURE,
    MEMORY,
    FIGURES
};
static const char *const figure_names[FIGURES] = {
    "throttled",       "throttled_periods", "periods",     "cpu",   "major_faults",
    "memory_pressure", "refaults",          "io_pressure", "memory"};

struct throttling {
    double figures[THROTTLE_FIGURES];
};

/* The cgroup first, then each ancestor. */
struct lineage {
    struct throttling levels[DEPTH_LIMIT];
    size_t depth;
};

struct cgroup_watch {
    char *name;
    struct cgroup_folders folders;
    bool moved;
    struct lineage before;
    struct throttling total;
    double last[FIGURES];
};

struct cgroup_watch *cgroup_watch_create(const char *name) {
    struct cgroup_watch *watch = xcalloc(1, sizeof *watch);
    watch->name = xstrdup(name);
    for (size_t i = 0; i < FIGURES; i++)
        watch->last[i] = NAN;
    return watch;
}

void cgroup_watch_destroy(struct cgroup_watch *watch) {
    if (!watch)
        return;
    cgroup_folders_release(&watch->folders);
    free(watch->name);
    free(watch);
}

const char *cgroup_watch_name(const struct cgroup_watch *watch) {
    return watch->name;
}

void cgroup_watch_point(struct cgroup_watch *watch, const struct cgroup_folders *folders) {
    for (size_t kind = 0; kind < CGROUP_KINDS; kind++) {
        char **path = &watch->folders.path[kind];
        watch->folders.unified[kind] = folders->unified[kind];
        if (*path == folders->path[kind] || string_equal(*path, folders->path[kind]))
            continue;
        watch->moved = true;
        free(*path);
        *path = folders->path[kind] ? xstrdup(folders->path[kind]) : NULL;
    }
}

static char *read_file(const struct cgroup_folders *folders, enum cgroup_controller kind,
                       const char *v1_name, const char *v2_name) {
    const char *name = folders->unified[kind] ? v2_name : v1_name;
    return folders->path[kind] && name ? file_read_value("%s/%s", folders->path[kind], name) : NULL;
}

static double whole_number(const char *text) {
    return text && *text && !text[strspn(text, "0123456789")] ? strtod(text, NULL) : NAN;
}

static void read_usage(const struct cgroup_folders *folders, double figures[FIGURES]) {
    AUTO_FREE char *cpu = read_file(folders, CGROUP_CPU_ACCOUNT, "cpuacct.usage", "cpu.stat");
    figures[CPU] = folders->unified[CGROUP_CPU_ACCOUNT]
                       ? kernel_statistic(cpu, "usage_usec") / US_PER_S
                       : whole_number(cpu) / (double)NS_PER_S;
    AUTO_FREE char *bytes =
        read_file(folders, CGROUP_MEMORY, "memory.usage_in_bytes", "memory.current");
    figures[MEMORY] = whole_number(bytes);
    /* Under v1 only the total_ figures take in the children. */
    AUTO_FREE char *memory = read_file(folders, CGROUP_MEMORY, "memory.stat", "memory.stat");
    figures[MAJOR_FAULTS] =
        fmax(kernel_statistic(memory, "total_pgmajfault"), kernel_statistic(memory, "pgmajfault"));
    AUTO_FREE char *pressure = read_file(folders, CGROUP_MEMORY, NULL, "memory.pressure");
    figures[MEMORY_PRESSURE] = kernel_stall_seconds(pressure, "some");
    figures[REFAULTS] = fmax(kernel_statistic(memory, "total_workingset_refault_file"),
                             kernel_statistic(memory, "workingset_refault_file"));
    AUTO_FREE char *io = read_file(folders, CGROUP_IO, NULL, "io.pressure");
    figures[IO_PRESSURE] = kernel_stall_seconds(io, "some");
}

/* A v2 cgroup without the cpu controller has the file but not the figures, and adds no level. */
static void read_lineage(const struct cgroup_folders *folders, struct lineage *lineage) {
    lineage->depth = 0;
    if (!folders->path[CGROUP_CPU])
        return;
    AUTO_FREE char *path = xstrdup(folders->path[CGROUP_CPU]);
    for (size_t length = strlen(path); length > 1 && path[length - 1] == '/';)
        path[--length] = '\0';
    while (lineage->depth < DEPTH_LIMIT) {
        AUTO_FREE char *text = file_read_value("%s/cpu.stat", path);
        double seconds = folders->unified[CGROUP_CPU]
                             ? kernel_statistic(text, "throttled_usec") / US_PER_S
                             : kernel_statistic(text, "throttled_time") / (double)NS_PER_S;
        if (!isnan(seconds))
            lineage->levels[lineage->depth++] =
                (struct throttling){{seconds, kernel_statistic(text, "nr_throttled"),
                                     kernel_statistic(text, "nr_periods")}};
        char *slash = strrchr(path, '/');
        if (!text || !slash)
            return;
        *slash = '\0';
    }
}

static bool is_worse(const struct throttling *a, const struct throttling *b) {
    for (size_t i = 0; i < THROTTLE_FIGURES; i++)
        if (a->figures[i] != b->figures[i])
            return a->figures[i] > b->figures[i];
    return false;
}

static bool continues(const struct lineage *before, const struct lineage *now) {
    for (size_t level = 0; level < now->depth && level < before->depth; level++)
        for (size_t i = 0; i < THROTTLE_FIGURES; i++)
            if (!(now->levels[level].figures[i] >= before->levels[level].figures[i]))
                return false;
    return now->depth == before->depth;
}

static void advance_throttling(struct cgroup_watch *watch, const struct lineage *now) {
    struct throttling worst = {{0}};
    for (size_t level = 0; level < now->depth; level++) {
        struct throttling gain = now->levels[level];
        for (size_t i = 0; level < watch->before.depth && i < THROTTLE_FIGURES; i++)
            gain.figures[i] -= watch->before.levels[level].figures[i];
        if (is_worse(&gain, &worst))
            worst = gain;
    }
    for (size_t i = 0; i < THROTTLE_FIGURES; i++)
        watch->total.figures[i] += worst.figures[i];
    watch->before = *now;
}

static void report(struct cgroup_watch *watch, size_t figure, double value, const char *why_gap,
                   struct wire_batch *out) {
    if (!isnan(value) || !isnan(watch->last[figure]))
        (figure == MEMORY ? wire_level : wire_counter)(
            out, "cgroup", watch->name, figure_names[figure], value, isnan(value) ? why_gap : NULL);
    watch->last[figure] = value;
}

static void start_afresh(struct cgroup_watch *watch, size_t figure_count, const char *why,
                         struct wire_batch *out) {
    out->at_ns -= NS_PER_US;
    for (size_t i = 0; i < figure_count; i++)
        report(watch, i, NAN, why, out);
    out->at_ns += NS_PER_US;
    watch->before.depth = 0;
    watch->total = (struct throttling){{0}};
    watch->moved = false;
}

void cgroup_watch_sample(struct cgroup_watch *watch, struct wire_batch *out) {
    double figures[FIGURES];
    struct lineage lineage;
    read_usage(&watch->folders, figures);
    read_lineage(&watch->folders, &lineage);
    if (watch->moved)
        start_afresh(watch, FIGURES, "another cgroup took the name", out);
    else if (figures[CPU] < watch->last[CPU])
        start_afresh(watch, FIGURES, "the cgroup was made anew", out);
    else if (!continues(&watch->before, &lineage))
        start_afresh(watch, THROTTLE_FIGURES, "the cgroup was removed or made anew", out);
    advance_throttling(watch, &lineage);
    for (size_t i = 0; i < THROTTLE_FIGURES; i++)
        figures[i] = lineage.depth ? watch->total.figures[i] : NAN;
    for (size_t i = 0; i < FIGURES; i++)
        report(watch, i, figures[i], "the cgroup can no longer be read", out);
}
