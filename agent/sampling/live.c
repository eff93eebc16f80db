#include "agent/sampling/live.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/file.h"
#include "common/memory.h"

#define HEADER "mbwu-live 1 "
#define STALE_NS (10 * NS_PER_S)
#define FIGURE_LIMIT 1024
#define FILE_LIMIT_BYTES (1 << 20)

void live_set(struct live *live, const char *group, const char *name, double value) {
    struct live_figure figure = {.value = value};
    string_copy(figure.group, sizeof figure.group, group);
    string_copy(figure.name, sizeof figure.name, name);
    for (char *c = figure.name; *c; c++)
        if (!isalnum((unsigned char)*c) && *c != '-' && *c != '.')
            *c = '_';
    for (size_t i = 0; i < live->count; i++) {
        struct live_figure *old = &live->figures[i];
        if (string_equal(old->name, figure.name) && string_equal(old->group, figure.group)) {
            *old = isfinite(value) ? figure : live->figures[--live->count];
            return;
        }
    }
    if (isfinite(value) && *figure.name && live->count < FIGURE_LIMIT)
        *ARRAY_PUSH(live->figures, live->count) = figure;
}

void live_release(struct live *live) {
    free(live->figures);
    *live = (struct live){0};
}

bool live_save(const struct live *live, const char *path, int64_t now_ns, struct error *err) {
    if (live->count == 0)
        return unlink(path) == 0 || errno == ENOENT || error_system(err, "cannot remove %s", path);
    CLEANUP(buffer_release) struct buffer text = {0};
    buffer_printf(&text, HEADER "%" PRId64 "\n", now_ns);
    for (const struct live_figure *f = live->figures; f < live->figures + live->count; f++)
        buffer_printf(&text, "%s %s %.17g\n", f->group, f->name, f->value);
    return file_replace(path, text.data, text.length, 0644, err);
}

static void load_line(struct live *live, char *line) {
    const char *group = strsep(&line, " ");
    const char *name = strsep(&line, " ");
    if (!line)
        return;
    char *end;
    double value = strtod(line, &end);
    if (end != line && !*end)
        live_set(live, group, name, value);
}

bool live_load(struct live *live, const char *path, int64_t now_ns, struct error *err) {
    CLEANUP(buffer_release) struct buffer text = {0};
    if (!file_read(path, FILE_LIMIT_BYTES, &text, err))
        return access(path, F_OK) != 0 && errno == ENOENT;
    if (!string_starts_with(buffer_text(&text), HEADER))
        return error_set(err, "%s is not the live file of this version of mbwu-agent", path);
    char *rest = text.data + strlen(HEADER);
    if (fabs((double)now_ns - strtod(strsep(&rest, "\n"), NULL)) > STALE_NS)
        return true;
    while (rest)
        load_line(live, strsep(&rest, "\n"));
    return true;
}
